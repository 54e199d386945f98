#include "arrays.h"
#include "oddm_pce/burst/excision.h"
#include "oddm_pce/burst/front_end.h"
#include "oddm_pce/burst/sampler.h"
#include "oddm_pce/burst/symbol_stream.h"

namespace oddm_pce::bindings {
namespace {

template <class T>
Array<T> as_array(const std::vector<T>& values) {
    return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// A copy of the samples, with the holes cut into it.
template <class Holes>
Array<cf32> applied(const Holes& holes, const Array<cf32>& samples) {
    Array<cf32> copy(samples.size(), samples.data());
    const auto out = mutable_view(copy);
    {
        const py::gil_scoped_release release;
        holes.apply(out);
    }
    return copy;
}

void bind_symbol_stream(py::module_& area) {
    py::class_<SymbolStream>(area, "SymbolStream")
        .def(py::init([](int samples_per_symbol, double roll_off, int window, int memory) {
            return std::make_unique<SymbolStream>(
                SymbolStreamConfig{samples_per_symbol, roll_off, window, memory});
        }))
        .def("push", [](SymbolStream& stream, const Array<cf32>& samples) {
            Array<cf32> symbols(static_cast<py::ssize_t>(stream.symbols_for(samples.size())));
            const auto out = mutable_view(symbols);
            {
                const py::gil_scoped_release release;
                stream.push(view(samples), out);
            }
            return symbols;
        });
}

void bind_excision(py::module_& area) {
    py::class_<Notches>(area, "Notches")
        .def(py::init([](const Array<cf32>& samples, int samples_per_symbol, float margin,
                         const Array<float>& expected) {
            const auto bins = static_cast<int>(expected.shape(1));
            const py::gil_scoped_release release;
            return Notches(view(samples), {samples_per_symbol, margin, view(expected), bins});
        }))
        .def_property_readonly("empty", &Notches::empty)
        .def("apply", &applied<Notches>)
        .def("losses", [](const Notches& notches) { return as_array(notches.losses()); });

    py::class_<Excision>(area, "Excision")
        .def_readonly("levels", &Excision::levels)
        .def_readonly("notches", &Excision::notches)
        .def_readonly("kept", &Excision::kept)
        .def_property_readonly("has_holes", &Excision::has_holes)
        .def_property_readonly("blanked", [](const Excision& e) { return as_array(e.blanked); })
        .def_property_readonly("clipped_high",
                               [](const Excision& e) { return as_array(e.clipped_high); })
        .def_property_readonly("clipped_low",
                               [](const Excision& e) { return as_array(e.clipped_low); })
        .def("apply", &applied<Excision>);

    area.def("excise", [](const Array<cf32>& raw, int samples_per_symbol, double busy) {
        Array<cf32> clean(raw.size());
        const auto out = mutable_view(clean);
        Excision record;
        {
            const py::gil_scoped_release release;
            record = excise(view(raw), samples_per_symbol, busy, out);
        }
        return py::make_tuple(clean, std::move(record));
    });
}

}  // namespace

void bind_burst(py::module_& area) {
    py::class_<InputLevels>(area, "InputLevels")
        .def_readonly("dc", &InputLevels::dc)
        .def_readonly("power", &InputLevels::power)
        .def_readonly("impropriety", &InputLevels::impropriety)
        .def_readonly("blanked", &InputLevels::blanked);

    area.def("condition", [](const Array<cf32>& raw) {
        Array<cf32> clean(raw.size());
        const auto out = mutable_view(clean);
        InputLevels levels;
        {
            const py::gil_scoped_release release;
            levels = condition(view(raw), out);
        }
        return py::make_tuple(clean, levels);
    });

    bind_symbol_stream(area);
    bind_excision(area);

    py::class_<Sampler>(area, "Sampler")
        .def(py::init([](const Array<float>& bank, int samples_per_symbol) {
            return Sampler(view(bank), static_cast<int>(bank.shape(0)), samples_per_symbol);
        }))
        .def("sample", [](const Sampler& sampler, const Array<cf32>& input, double frequency,
                          const Array<double>& starts, py::ssize_t run) {
            Array<cf32> symbols({starts.size(), run});
            const auto out = mutable_view(symbols);
            {
                const py::gil_scoped_release release;
                sampler.sample(view(input), frequency, view(starts), out);
            }
            return symbols;
        });
}

}  // namespace oddm_pce::bindings
