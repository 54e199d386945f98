#include "arrays.h"
#include "oddm_pce/simd_targets.h"

namespace oddm_pce::bindings {
void bind_fec(py::module_& area);
void bind_waveform(py::module_& area);
void bind_channel(py::module_& area);
void bind_estimation(py::module_& area);
void bind_receiver(py::module_& area);
void bind_burst(py::module_& area);
void bind_sync(py::module_& area);
}  // namespace oddm_pce::bindings

PYBIND11_MODULE(_kernels, module) {
    using namespace oddm_pce::bindings;
    module.doc() = "The C++ kernels. Use the array API, which checks its arguments.";
    module.def("simd_targets", &oddm_pce::simd_targets);
    module.def("simd_target", &oddm_pce::simd_target);
    module.def("use_simd_target", &oddm_pce::use_simd_target, py::arg("name"));
    const auto add = [&](const char* name, void (*bind)(py::module_&)) {
        py::module_ area = module.def_submodule(name);
        bind(area);
    };
    add("fec", bind_fec);
    add("waveform", bind_waveform);
    add("channel", bind_channel);
    add("receiver", bind_receiver);
    add("estimation", bind_estimation);
    add("burst", bind_burst);
    add("sync", bind_sync);
}
