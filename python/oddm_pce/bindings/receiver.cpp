#include "arrays.h"
#include "oddm_pce/receiver/sdf_loop.h"

namespace oddm_pce::bindings {
namespace {

template <class T>
Array<T> copy_of(Span<const T> values) {
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <class T>
std::vector<T> vector_of(const Array<T>& values) {
    return {values.data(), values.data() + values.size()};
}

/// A Python object's begin_pass(), detect(row) and feed_back(row, means, variances, closed).
class PythonDetector final : public SymbolDetector {
public:
    PythonDetector(py::object object, int blocks) : object_(std::move(object)), blocks_(blocks) {}

    void begin_pass(bool /*reverse*/) override { object_.attr("begin_pass")(); }

    Span<const float> detect(int row, Span<cf32> symbols) override {
        const auto result = object_.attr("detect")(row).cast<py::tuple>();
        const auto values = result[0].cast<Array<cf32>>();
        variances_ = result[1].cast<Array<float>>();
        require_size(view(values), blocks_, "a row's symbols");
        require_size(view(variances_), blocks_, "a row's variances");
        std::copy_n(values.data(), blocks_, symbols.data());
        return view(variances_);
    }

    void feed_back(int row, const SoftRow& belief) override {
        Array<cf32> means(blocks_);
        Array<float> variances(blocks_);
        for (int i = 0; i < blocks_; ++i) {
            means.mutable_data()[i] = belief.means.empty() ? cf32{} : belief.means[i];
            const cf32 spread = belief.spreads.empty() ? belief.variance : belief.spreads[i];
            variances.mutable_data()[i] = spread.real() + spread.imag();
        }
        object_.attr("feed_back")(row, means, variances, belief.variance == 0);
    }

private:
    py::object object_;
    int blocks_;
    Array<float> variances_;
};

// The GIL stays held: taking it back for each row would wait on every other thread.
PassReport run_pass_with(SdfLoop& loop, py::object object) {
    PythonDetector detector(std::move(object), loop.frame().doppler_bins);
    return loop.run_pass_with(detector);
}

void bind_types(py::module_& area) {
    py::class_<PassReport>(area, "PassReport")
        .def_readonly("open", &PassReport::open)
        .def_readonly("decodes", &PassReport::decodes)
        .def_readonly("iterations", &PassReport::iterations)
        .def_readonly("prepare_seconds", &PassReport::prepare_seconds)
        .def_readonly("detect_seconds", &PassReport::detect_seconds)
        .def_readonly("decode_seconds", &PassReport::decode_seconds);
    py::class_<FrameLayout>(area, "FrameLayout")
        .def(py::init<int, int, int, int, int>(), py::arg("delay_bins"), py::arg("doppler_bins"),
             py::arg("data_rows"), py::arg("cyclic_prefix"), py::arg("bits_per_symbol"));
}

std::unique_ptr<SdfLoop> make_loop(const FrameLayout& frame, std::shared_ptr<LdpcCode> code,
                                   const Array<int32_t>& interleaver, const DecoderConfig& decoder,
                                   std::string detector, bool refine, float damping,
                                   std::map<std::string, double> options,
                                   const Array<int32_t>& data_cells, const Array<cf32>& pilots) {
    return std::make_unique<SdfLoop>(ReceiverConfig{frame,
                                                    std::move(code),
                                                    vector_of(interleaver),
                                                    decoder,
                                                    {},
                                                    refine,
                                                    damping,
                                                    std::move(detector),
                                                    std::move(options),
                                                    {vector_of(data_cells), vector_of(pilots)}});
}

void start(SdfLoop& loop, const Array<cf32>& samples) {
    const py::gil_scoped_release release;
    loop.start(view(samples));
}

void set_samples(SdfLoop& loop, const Array<cf32>& samples, const Array<float>& weights) {
    const py::gil_scoped_release release;
    loop.set_samples(view(samples), view(weights));
}

void set_channel(SdfLoop& loop, int antennas, const Array<int32_t>& delays,
                 const Array<double>& dopplers, const Array<std::complex<double>>& weights,
                 double noise_variance) {
    const py::gil_scoped_release release;
    loop.set_channel({antennas, view(delays), view(dopplers), view(weights)}, noise_variance);
}

Array<cf32> means(const SdfLoop& loop) {
    Array<cf32> out(static_cast<py::ssize_t>(loop.grid_size()));
    loop.copy_means(mutable_view(out));
    return out;
}

py::tuple detect(SdfLoop& loop, int row) {
    Array<cf32> estimates(loop.frame().doppler_bins);
    Array<float> variances(loop.frame().doppler_bins);
    loop.detect(row, mutable_view(estimates), mutable_view(variances));
    return py::make_tuple(estimates, variances);
}

}  // namespace

void bind_receiver(py::module_& area) {
    bind_types(area);
    py::class_<SdfLoop>(area, "SdfLoop")
        .def(py::init(&make_loop), py::arg("frame"), py::arg("code"), py::arg("interleaver"),
             py::arg("decoder"), py::arg("detector"), py::arg("refine"), py::arg("damping"),
             py::arg("options"), py::arg("data_cells"), py::arg("pilots"))
        .def("set_known_row",
             [](SdfLoop& loop, int row, const Array<cf32>& samples) {
                 loop.set_known_row(row, view(samples));
             })
        .def("start", &start)
        .def("set_samples", &set_samples)
        .def("set_channel", &set_channel)
        .def("run_pass", &SdfLoop::run_pass, py::call_guard<py::gil_scoped_release>())
        .def("run_until", &SdfLoop::run_until, py::call_guard<py::gil_scoped_release>())
        .def("run_pass_with", &run_pass_with)
        .def("bits", [](const SdfLoop& loop) { return copy_of(loop.bits()); })
        .def("ok", [](const SdfLoop& loop) { return copy_of(loop.ok()); })
        .def("symbols", [](const SdfLoop& loop) { return copy_of(loop.symbols()); })
        .def("symbol_variances",
             [](const SdfLoop& loop) { return copy_of(loop.symbol_variances()); })
        .def("means", &means)
        .def("variances", [](const SdfLoop& loop) { return copy_of(loop.variances()); })
        .def("begin_pass", &SdfLoop::begin_pass, py::call_guard<py::gil_scoped_release>())
        .def("detect", &detect)
        .def("feed_back", [](SdfLoop& loop, int row, const Array<cf32>& values, float variance) {
            loop.feed_back(row, view(values), variance);
        });
}

}  // namespace oddm_pce::bindings
