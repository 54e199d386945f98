// The one-shot linear MMSE filter, x = (H^H H + noise I)^-1 H^H r, with its bias taken out.
//
// It is full_mmse.cpp's exact filter with nothing fed back, so it costs O(L^2) a symbol. That gives
// each time sample's unbiased estimate u[n], of variance e[n]. With the row's prior of mean m and
// variance v, the MMSE estimate is m + g[n] (u[n] - m), where g[n] = v / (v + e[n]). The DFT gives
// the row's symbols the gain mean(g): each of them if blocks do not overlap, else on average. So
//     estimate = m + g (u - m) / mean(g),  variance = v mean(1 - g) / mean(g).
#include "detectors/detector.h"

namespace oddm_pce::detectors {

std::unique_ptr<Detector> make_full_mmse(const FrameState& state, const ReceiverConfig& config);

namespace {

class Lmmse final : public Detector {
public:
    Lmmse(const FrameState& state, std::unique_ptr<Detector> filter)
        : state_(state), filter_(std::move(filter)), zero_(1, state.frame.doppler_bins) {}

    void begin_pass(bool reverse) override { filter_->begin_pass(reverse); }

    void detect(int row, const RowEstimate& out) override {
        const Line prior = state_.has_mean[row] != 0 ? state_.means[row] : zero_[0];
        const float doubt = state_.variances[row];
        filter_->detect(row, out);
        filter_->feed_back(row, prior, doubt);

        const int blocks = state_.frame.doppler_bins;
        float kept = 0;
        float lost = 0;
        for (int block = 0; block < blocks; ++block) {
            const float gain = doubt / (doubt + out.variance[block]);
            kept += gain;
            lost += gain * out.variance[block];
            out.variance[block] = gain;
        }
        for (int block = 0; block < blocks; ++block) {
            const float weight = out.variance[block] * static_cast<float>(blocks) / kept;
            out.mean.re[block] = prior.re[block] + weight * (out.mean.re[block] - prior.re[block]);
            out.mean.im[block] = prior.im[block] + weight * (out.mean.im[block] - prior.im[block]);
            out.variance[block] = lost / kept;
        }
    }

    void feed_back(int /*row*/, Line /*mean*/, float /*variance*/) override {}

private:
    const FrameState& state_;
    std::unique_ptr<Detector> filter_;
    Lines zero_;
};

}  // namespace

std::unique_ptr<Detector> make_lmmse(const FrameState& state, const ReceiverConfig& /*config*/) {
    ReceiverConfig exact;
    exact.refine = true;
    return std::make_unique<Lmmse>(state, make_full_mmse(state, exact));
}

}  // namespace oddm_pce::detectors
