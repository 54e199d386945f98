// Maximal-ratio combining of the residual, with the other rows' interference counted as noise:
//     estimate = s + h^H e / |h|^2,  variance = (noise |h|^2 + sum_j |h^H h_j|^2 v_j) / |h|^4.
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/mrc.cpp"
#include <hwy/foreach_target.h>

#include "detectors/residual_detector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

class Mrc final : public ResidualDetector {
public:
    using ResidualDetector::ResidualDetector;

    void begin_pass(bool reverse) override {
        ResidualDetector::begin_pass(reverse);
        variances_.resize(2 * state_.channel.span() + 1);
        overlaps_buffer_.reserve(variances_.size() * 2 * kLanes);
    }

    void detect(int row, const RowEstimate& out) override {
        const TapModel& channel = state_.channel;
        const int span = channel.span();
        float* variances = &variances_[span];
        Complex* overlaps = overlaps_buffer_.as<Complex>() + span;  // h^H h_j, by j - row
        for (int offset = -span; offset <= span; ++offset) {
            variances[offset] = offset == 0 ? 0 : state_.variance(row + offset);
        }
        for (int group = 0; group < groups_; ++group) {
            for (int offset = -span; offset <= span; ++offset) overlaps[offset] = zero();
            Complex matched = zero();
            Real energy = all(0);
            for (int antenna = 0; antenna < channel.antennas; ++antenna) {
                for (int own = 0; own < channel.taps(); ++own) {
                    const int sample = row + channel.delays[own];
                    const Complex* here = taps(group, sample, antenna);
                    Complex tap = here[own];
                    energy = dot(tap, tap, energy);
                    add_conj_product(matched, tap, residual(group, sample, antenna));
                    for (int other = 0; other < channel.taps(); ++other) {
                        const int offset = channel.delays[own] - channel.delays[other];
                        if (variances[offset] > 0)
                            add_conj_product(overlaps[offset], tap, here[other]);
                    }
                }
            }
            Real interference = all(0);
            for (int offset = -span; offset <= span; ++offset) {
                interference = hn::MulAdd(dot(overlaps[offset], overlaps[offset]),
                                          all(variances[offset]), interference);
            }
            const Real unbias = inverse(energy);
            write_estimate(state_, row, group, scale(matched, unbias),
                           hn::MulAdd(interference, unbias, all(channel.noise)) * unbias, out);
        }
    }

private:
    std::vector<float> variances_;
    Buffer overlaps_buffer_;
};

Detector* new_mrc(const FrameState& state) { return new Mrc(state); }

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {

HWY_EXPORT(new_mrc);

std::unique_ptr<Detector> make_mrc(const FrameState& state, const ReceiverConfig& /*config*/) {
    return std::unique_ptr<Detector>(HWY_DYNAMIC_DISPATCH(new_mrc)(state));
}

}  // namespace oddm_pce::detectors
#endif
