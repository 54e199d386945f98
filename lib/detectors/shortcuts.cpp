#include "detectors/shortcuts.h"

#include <algorithm>

namespace oddm_pce::detectors {
namespace {

// The error that the taps' drift may add to a shared row, as a share of the noise (0.02 dB).
constexpr float kDriftShare = 0.005F;
// Longer runs save nothing more: the rows before the factor settles then take most of the time.
constexpr int kMostSharedRows = 8;
// An unsettled row's error acts through its square, so this share of the noise adds under 1% to it.
constexpr float kSettledShare = 0.08F;
// The interference that may go untracked, as a share of the noise. Once a row has been folded in,
// tracking it removes little more, so mainly the variances come out about 2% low.
constexpr float kEchoShare = 0.05F;
// Folding it in can remove most of its interference, so that is left out only below this (0.02 dB).
constexpr float kUnfoldedShare = 0.005F;
// The filter's error is flat about the right prior, so it hardly suffers from one so far off.
constexpr float kLevelFactor = 1.5F;

}  // namespace

// With taps of power p, rows `lag` apart are coupled by |A[m, m - lag]|^2 = sum p[l] p[l + lag], on
// average. A row of the factor depends on the rows within about the rms of that lag, so when K rows
// share one, it rests on taps from K sqrt(1 / 12 + sum lag^2 coupling) samples away, and both
// factors of H^H H have drifted over that distance.
void Shortcuts::plan(const FrameState& state, bool leaks) {
    const TapModel& channel = state.channel;
    noise_ = channel.noise;
    echo_.assign(channel.span() + 1, 0);
    float memory = 1.0F / 12;
    for (int late = 0; late < channel.taps(); ++late) {
        for (int early = 0; early < late; ++early) {
            const int lag = channel.delays[late] - channel.delays[early];
            const float coupling = channel.powers[late] * channel.powers[early];
            echo_[lag - 1] += coupling;
            memory += static_cast<float>(lag * lag) * coupling;
        }
    }
    for (int lag = channel.span(); lag > 0; --lag) echo_[lag - 1] += echo_[lag];

    const float error = 2 * memory * channel.drift;
    const float allowed = allowed_ && !state.weighted && !leaks ? kDriftShare * noise_ : 0;
    shared_rows_ = kMostSharedRows;
    while (shared_rows_ > 1 && static_cast<float>(shared_rows_ * shared_rows_) * error >= allowed) {
        --shared_rows_;
    }
}

void Shortcuts::level(std::vector<float>& priors) const {
    if (shared_rows_ == 1) return;
    std::vector<float> sorted = priors;
    const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), middle, sorted.end());
    for (float& prior : priors) {
        if (prior * kLevelFactor > *middle && prior < *middle * kLevelFactor) prior = *middle;
    }
}

float Shortcuts::settled_within() const { return kSettledShare * noise_; }

int Shortcuts::doubt_reach(float variance) const {
    int reach = static_cast<int>(echo_.size()) - 1;
    if (!allowed_) return reach;
    if (variance * echo_[0] < kUnfoldedShare * noise_) return 0;
    while (reach > 1 && variance * echo_[reach - 1] < kEchoShare * noise_) --reach;
    return reach;
}

}  // namespace oddm_pce::detectors
