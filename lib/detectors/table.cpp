// ODDM's detectors, by the names that python/oddm_pce/receiver/detectors.py knows them by.
#include "detectors/detector.h"

namespace oddm_pce::detectors {

using Factory = std::unique_ptr<Detector>(const FrameState& state, const ReceiverConfig& config);
Factory make_full_mmse, make_window_mmse, make_mrc, make_lmmse, make_mp;

std::unique_ptr<Detector> make_detector(const FrameState& state, const ReceiverConfig& config) {
    // The first three are in the order of DetectorKind.
    static const std::vector<std::pair<std::string, Factory*>> kTable{
        {"full-mmse", make_full_mmse},
        {"window-mmse", make_window_mmse},
        {"mrc", make_mrc},
        {"lmmse", make_lmmse},
        {"mp", make_mp},
    };
    if (config.detector_name.empty()) {
        return kTable.at(static_cast<std::size_t>(config.detector)).second(state, config);
    }
    for (const auto& [name, make] : kTable) {
        if (name == config.detector_name) return make(state, config);
    }
    throw std::invalid_argument("there is no detector named " + config.detector_name);
}

}  // namespace oddm_pce::detectors
