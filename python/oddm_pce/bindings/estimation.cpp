#include "arrays.h"
#include "oddm_pce/estimation/measurement.h"
#include "oddm_pce/estimation/noise.h"
#include "oddm_pce/estimation/smoother.h"

namespace oddm_pce::bindings {
namespace {

using estimation::Smoother;
using Weights = Array<std::complex<double>>;

template <class T>
Array<T> copy_of(const std::vector<T>& values) {
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

Array<cf32> like(const Array<cf32>& samples) {
    return Array<cf32>(std::vector<py::ssize_t>(samples.shape(), samples.shape() + samples.ndim()));
}

int antennas_of(const Array<cf32>& samples) {
    if (samples.ndim() != 2) throw std::invalid_argument("the samples need a row for each antenna");
    return static_cast<int>(samples.shape(0));
}

py::tuple normalise(const Array<cf32>& samples) {
    Array<cf32> out = like(samples);
    const Span<cf32> to = mutable_view(out);
    double scale = 0;
    {
        const py::gil_scoped_release release;
        scale = estimation::normalise(view(samples), to);
    }
    return py::make_tuple(out, scale);
}

Array<cf32> from_pilot(const FrameLayout& frame, const Array<cf32>& received, int row,
                       const Array<cf32>& pilot, int first_delay, int count) {
    Array<cf32> courses({antennas_of(received), count, frame.doppler_bins});
    const Span<cf32> to = mutable_view(courses);
    const py::gil_scoped_release release;
    estimation::from_pilot(frame, view(received), row, view(pilot), {first_delay, count}, to);
    return courses;
}

Array<cf32> residual_of(const FrameLayout& frame, const Array<cf32>& received,
                        const Array<int32_t>& delays, const Array<double>& dopplers,
                        const Weights& weights, const Array<cf32>& means) {
    const TapResponseView taps{antennas_of(received), view(delays), view(dopplers), view(weights)};
    Array<cf32> residual = like(received);
    const Span<cf32> to = mutable_view(residual);
    const py::gil_scoped_release release;
    estimation::residual_of(frame, view(received), taps, view(means), to);
    return residual;
}

py::tuple from_rows(const FrameLayout& frame, const Array<cf32>& residual,
                    const Array<int32_t>& delays, const Array<double>& dopplers,
                    const Weights& weights, const Array<cf32>& means,
                    const Array<double>& row_noise, int first_delay, int count) {
    const TapResponseView taps{antennas_of(residual), view(delays), view(dopplers), view(weights)};
    Array<cf32> courses({taps.antennas, count, frame.doppler_bins});
    Array<double> times(count);
    const Span<cf32> to = mutable_view(courses);
    const Span<double> when = mutable_view(times);
    {
        const py::gil_scoped_release release;
        estimation::from_rows(frame, view(residual), taps, view(means), view(row_noise),
                              {first_delay, count}, to, when);
    }
    return py::make_tuple(courses, times);
}

py::tuple smooth(const Smoother& smoother, const Array<cf32>& courses, const Array<double>& times,
                 int first_delay, int period, double negligible) {
    if (courses.ndim() != 3 || courses.shape(1) != times.size() ||
        courses.shape(2) != smoother.blocks()) {
        throw std::invalid_argument("the courses need the axes antenna, tap and block");
    }
    estimation::Estimate found;
    {
        const py::gil_scoped_release release;
        found = smoother.smooth({view(courses), view(times), first_delay, period}, negligible);
    }
    const Array<int32_t> delays = copy_of(found.delays);
    const Array<double> dopplers = copy_of(found.dopplers);
    const Weights weights({courses.shape(0), delays.size(), dopplers.size()}, found.weights.data());
    return py::make_tuple(delays, dopplers, weights, copy_of(found.energies), found.error,
                          copy_of(found.variances));
}

Array<double> row_powers(const FrameLayout& frame, const Array<cf32>& samples) {
    Array<double> powers(frame.delay_bins);
    const Span<double> to = mutable_view(powers);
    const py::gil_scoped_release release;
    estimation::row_powers(frame, view(samples), to);
    return powers;
}

// These three take about a microsecond, which is less than handing the GIL over.
py::tuple core_of(const Array<double>& energies, double allowance) {
    const estimation::Core core = estimation::core_of(view(energies), allowance);
    return py::make_tuple(core.first, core.end, core.dropped);
}

Array<double> interference_in(const Array<int32_t>& rows, const Array<int32_t>& delays,
                              const Array<double>& energies, const Array<float>& variances) {
    Array<double> out(rows.size());
    estimation::interference_in(view(rows), view(delays), view(energies), view(variances),
                                mutable_view(out));
    return out;
}

double noise_under(const Array<double>& powers, const Array<double>& interference) {
    return estimation::noise_under(view(powers), view(interference));
}

}  // namespace

void bind_estimation(py::module_& area) {
    area.def("normalise", &normalise);
    area.def("from_pilot", &from_pilot);
    area.def("residual_of", &residual_of);
    area.def("from_rows", &from_rows);
    area.def("row_powers", &row_powers);
    area.def("core_of", &core_of);
    area.def("interference_in", &interference_in);
    area.def("noise_under", &noise_under);
    py::class_<Smoother>(area, "Smoother")
        .def(py::init<int, int>(), py::arg("blocks"), py::arg("max_dopplers"))
        .def("smooth", &smooth);
}

}  // namespace oddm_pce::bindings
