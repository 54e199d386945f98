// The base of detectors that filter a stored residual r - H s, updated after every row.
#if defined(ODDM_PCE_DETECTORS_RESIDUAL_DETECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_PCE_DETECTORS_RESIDUAL_DETECTOR_INL_H
#undef ODDM_PCE_DETECTORS_RESIDUAL_DETECTOR_INL_H
#else
#define ODDM_PCE_DETECTORS_RESIDUAL_DETECTOR_INL_H
#endif

#include "detectors/observe-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

class ResidualDetector : public Detector {
public:
    explicit ResidualDetector(const FrameState& state)
        : state_(state), groups_(groups_of(state.frame.doppler_bins)), observer_(state) {}

    void begin_pass(bool /*reverse*/) override {
        const TapModel& channel = state_.channel;
        first_sample_ = std::min(channel.delays.front(), 0);
        samples_ = state_.frame.data_rows + channel.delays.back() - first_sample_;
        width_ = observer_.width();
        observer_.prepare(first_sample_, first_sample_ + samples_ - 1);
        taps_ = reserve_complex(
            taps_buffer_, static_cast<std::size_t>(groups_) * samples_ * channel.antennas * width_);
        residual_.reset(static_cast<std::size_t>(channel.antennas) * state_.frame.delay_bins,
                        state_.frame.doppler_bins);
        for (int group = 0; group < groups_; ++group) {
            for (int sample = first_sample_; sample < first_sample_ + samples_; ++sample) {
                observer_.observe(group * kLanes, sample, taps(group, sample, 0));
                for (int antenna = 0; antenna < channel.antennas; ++antenna) {
                    store(taps(group, sample, antenna)[channel.taps()], line(sample, antenna),
                          blocks(group, sample));
                }
            }
        }
    }

    void feed_back(int row, Line mean, float /*variance*/) override {
        const TapModel& channel = state_.channel;
        for (int group = 0; group < groups_; ++group) {
            Complex change = sub(load(mean, group * kLanes), mean_of(state_, row, group));
            for (int tap = 0; tap < channel.taps(); ++tap) {
                const int sample = row + channel.delays[tap];
                for (int antenna = 0; antenna < channel.antennas; ++antenna) {
                    Complex value = residual(group, sample, antenna);
                    sub_product(value, taps(group, sample, antenna)[tap], change);
                    store(value, line(sample, antenna), blocks(group, sample));
                }
            }
        }
    }

protected:
    /// Every tap at one sample: tap p there brings row `sample - delays[p]`.
    Complex* taps(int group, int sample, int antenna) const {
        const std::size_t index =
            static_cast<std::size_t>(group) * samples_ + sample - first_sample_;
        return taps_ + (index * state_.channel.antennas + antenna) * width_;
    }

    HWY_INLINE Complex residual(int group, int sample, int antenna) const {
        return load(line(sample, antenna), blocks(group, sample));
    }

    const FrameState& state_;
    const int groups_;
    int first_sample_ = 0;

private:
    Line line(int sample, int antenna) const {
        const int rows = state_.frame.delay_bins;
        return residual_[antenna * rows + wrap(sample, rows)];
    }

    Blocks blocks(int group, int sample) const {
        return {group * kLanes, floor_div(sample, state_.frame.delay_bins),
                state_.frame.doppler_bins};
    }

    Observer observer_;
    Lines residual_;  // [antenna][sample]
    Buffer taps_buffer_;
    Complex* taps_ = nullptr;
    int samples_ = 0, width_ = 0;
};

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
