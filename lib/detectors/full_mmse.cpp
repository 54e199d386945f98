// Soft cancellation and MMSE filtering over all of a block's samples, at O(L^2) a symbol.
//
// After elimination (band_factor-inl.h), a row's change d from its old mean obeys
//     d[m] = (z[m] - sum_j a[m, j] d[j]) / P[m] + an independent error of variance noise / P[m],
// where j runs over the L rows before it and P = p + noise / v. Earlier rows that closed have an
// exact d[j]. For those that did not there are two treatments:
//   - plain: use their means, and add their variances to the estimate's;
//   - fold: run a Kalman filter down that recursion, tracking their joint covariance C. This is the
//     exact MMSE filter whatever the earlier rows' variances, and costs nothing while all close.
//
// The Kalman filter, with every variance in units of the noise. Its state is the mean d[j] and the
// covariance C of the changes of the doubtful rows: the earlier ones, within L, that stayed open.
// With shortcuts (shortcuts.h), a row leaves the state once its echoes are well below the noise.
// Forecast of row m:
//     innovation = z - a d,   cross = C a^H,   spread = a cross,   share = spread / P
//     d[m] has the mean innovation / P and the variance before = (1 + share) / P.
// That includes the row's old prior, of precision noise / v. Without it, with shrink = 1 / (1 +
// share), the samples alone have the precision
//     evidence = (p - share noise / v) shrink
// and the unbiased estimate s[m] + shrink innovation / evidence. The feedback is a new prior, of
// mean `fed` (from the old mean) and variance `doubt`, so
//     after = doubt / (1 + evidence doubt)
//     d[m]  = (fed + doubt shrink innovation) / (1 + evidence doubt).
// The doubtful rows follow by their regression on row m, slope = -shrink cross:
//     d[j]    += slope[j] (d[m] - innovation / P)
//     C[i, j] += slope[i] conj(slope[j]) (after - before)
//     C[m, j]  = conj(slope[j]) after,   C[m, m] = after.
#include <algorithm>
#include <cstring>
#include <utility>

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/full_mmse.cpp"
#include <hwy/foreach_target.h>

#include "detectors/band_factor-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

class FullMmse final : public Detector {
public:
    FullMmse(const FrameState& state, bool fold, bool shortcuts)
        : state_(state),
          always_fold_(fold),
          groups_(groups_of(state.frame.doppler_bins)),
          shortcuts_(shortcuts),
          factor_(state, sweep_, shortcuts_) {}

    bool takes_shortcuts() const override { return shortcuts_.allowed(); }

    void begin_pass(bool reverse) override {
        sweep_.plan(state_, reverse);
        shortcuts_.plan(state_, sweep_.leaks);
        shortcuts_.level(sweep_.prior);
        fold_ = always_fold_ || sweep_.leaks;
        ring_ = sweep_.band + 1;
        const std::size_t slots = static_cast<std::size_t>(groups_) * ring_;
        const std::size_t rows = static_cast<std::size_t>(groups_) * sweep_.steps;
        changes_ = reserve_complex(changes_buffer_, rows);
        fed_ = reserve_complex(fed_buffer_, rows);
        forecasts_ = reserve_complex(forecasts_buffer_, 2 * groups_);
        if (fold_) {
            covariance_ = reserve_complex(covariance_buffer_, slots * ring_);
            cross_ = reserve_complex(cross_buffer_, slots);
        }
        earlier_.clear();
        earlier_.reserve(ring_);
        doubts_.clear();
        doubts_.reserve(ring_);
        next_step_ = 0;
        rewound_to_ = -1;
        marked_ = false;
        factor_.compute();
    }

    void detect(int row, const RowEstimate& out) override {
        const int step = sweep_.step(row);
        advance_to(step);
        const Real noise = all(state_.channel.noise);
        const Real prior = all(sweep_.prior[step]);
        for (int group = 0; group < groups_; ++group) {
            const BandFactor::Row entries = factor_.row(group, step);
            if (group + 1 < groups_) prefetch(factor_.row(group + 1, step), ring_);
            forecast(group, step);
            if (marked_) fed(group, step) = zero();
            const Complex& innovation = forecasts_[2 * group];
            const Real spread = forecasts_[2 * group + 1].re;
            const Real p = entries[0].re;
            // Dividing the row's own prior out of its posterior leaves it unbiased.
            const Real share = spread * entries[0].im;
            const Real unbias = inverse(fold_ ? hn::NegMulAdd(prior, share, p) : p);
            const Real growth = all(1) + (fold_ ? share : spread * unbias);
            write_estimate(state_, row, group, scale(innovation, unbias), noise * unbias * growth,
                           out);
        }
    }

    void feed_back(int row, Line mean, float variance) override {
        const int step = sweep_.step(row);
        const bool again = step <= rewound_to_;
        if (again) forget_before(step);
        const Doubt own = doubt_of(step, variance);
        for (int group = 0; group < groups_; ++group) {
            Complex change = sub(load(mean, group * kLanes), mean_of(state_, row, group));
            // The factor is for the mean at the start of the pass, and the state may have moved on.
            if (marked_) fed(group, step) = change = add(change, fed(group, step));
            // Only the Kalman update reads the forecast.
            if (again && folds(own)) forecast(group, step);
            settle(group, own, change);
        }
        remember(own);
        next_step_ = step + 1;
    }

    void mark(int row) override {
        advance_to(sweep_.step(row));
        marked_ = true;
        marked_earlier_ = earlier_;
        marked_doubts_ = doubts_;
        copy_doubtful(true);
    }

    void rewind() override {
        rewound_to_ = next_step_;
        earlier_ = marked_earlier_;
        doubts_ = marked_doubts_;
        copy_doubtful(false);
    }

private:
    /// An earlier row within the band that did not close.
    struct Doubt {
        int step;
        int until;  // the last step that takes account of it
        int slot;   // its place in the covariance
        float variance;
    };

    Complex* changes(int group) const {
        return changes_ + static_cast<std::size_t>(group) * sweep_.steps;
    }

    /// The sum of the changes that a row has been fed in this pass. Kept only after mark().
    Complex& fed(int group, int step) const {
        return fed_[static_cast<std::size_t>(group) * sweep_.steps + step];
    }

    /// C / noise between the row in `slot` and each row before it, by that row's slot.
    Complex* covariance(int group, int slot) const {
        return covariance_ + (static_cast<std::size_t>(group) * ring_ + slot) * ring_;
    }

    /// Saves the Kalman filter's state, or puts it back.
    void copy_doubtful(bool save) {
        if (!fold_) return;
        Complex* saved = reserve_complex(saved_buffer_, groups_ * doubts_.size() * (ring_ + 1));
        const auto copy = [&](Complex* live, int count) {
            std::memcpy(save ? saved : live, save ? live : saved, count * sizeof(Complex));
            saved += count;
        };
        for (int group = 0; group < groups_; ++group) {
            for (const Doubt& doubt : doubts_) {
                copy(changes(group) + doubt.step, 1);
                copy(covariance(group, doubt.slot), ring_);
            }
        }
    }

    void advance_to(int step) {
        for (; next_step_ < step; ++next_step_) {
            if (sweep_.open(next_step_)) pass_over(next_step_);
        }
        forget_before(step);
    }

    /// Steps over an open row that is not detected, leaving its mean and variance as they were.
    void pass_over(int step) {
        forget_before(step);
        const Doubt own = doubt_of(step, state_.variance(sweep_.row(step)));
        for (int group = 0; group < groups_; ++group) {
            forecast(group, step);
            settle(group, own, zero());
        }
        remember(own);
    }

    void forget_before(int step) {
        const int oldest = step - sweep_.band;
        while (!earlier_.empty() && earlier_.front() < oldest) earlier_.erase(earlier_.begin());
        const auto over = [step](const Doubt& doubt) { return doubt.until < step; };
        doubts_.erase(std::remove_if(doubts_.begin(), doubts_.end(), over), doubts_.end());
    }

    /// It takes the lowest free slot, so that few doubts touch little memory.
    Doubt doubt_of(int step, float variance) {
        const int reach = shortcuts_.doubt_reach(variance);
        taken_.assign(doubts_.size() + 1, 0);
        for (const Doubt& doubt : doubts_) {
            if (doubt.slot < static_cast<int>(taken_.size())) taken_[doubt.slot] = 1;
        }
        const auto slot = std::find(taken_.begin(), taken_.end(), 0) - taken_.begin();
        return {step, step + reach, static_cast<int>(slot), reach > 0 ? variance : 0};
    }

    void remember(const Doubt& own) {
        earlier_.push_back(own.step);
        if (own.variance > 0) doubts_.push_back(own);
    }

    /// Finds the innovation z - a d, and the spread a C a^H / noise that doubt adds to it.
    HWY_INLINE void forecast(int group, int step) {
        const BandFactor::Row entries = factor_.row(group, step);
        const Complex* change = changes(group);
        Complex even = factor_.right(group, step);
        Complex odd = zero();
        std::size_t index = 0;
        for (; index + 1 < earlier_.size(); index += 2) {
            sub_product(even, entries[step - earlier_[index]], change[earlier_[index]]);
            sub_product(odd, entries[step - earlier_[index + 1]], change[earlier_[index + 1]]);
        }
        if (index < earlier_.size()) {
            sub_product(even, entries[step - earlier_[index]], change[earlier_[index]]);
        }
        forecasts_[2 * group] = add(even, odd);

        Real spread = all(0);
        if (fold_) {
            if (!doubts_.empty()) spread = folded_spread(group, entries + step);
        } else {
            for (const Doubt& doubt : doubts_) {
                const Complex& entry = entries[step - doubt.step];
                spread = hn::MulAdd(dot(entry, entry), all(doubt.variance / state_.channel.noise),
                                    spread);
            }
        }
        forecasts_[2 * group + 1].re = spread;
    }

    /// Leaves cross = C a^H in `cross_`, and returns a cross. Row j's entry is `entries[-j]`.
    Real folded_spread(int group, const Complex* entries) {
        Complex* HWY_RESTRICT cross = cross_ + group * ring_;
        const int count = static_cast<int>(doubts_.size());
        for (int i = 0; i < count; ++i) {
            const Complex* HWY_RESTRICT row = covariance(group, doubts_[i].slot);
            Complex own = conj(entries[-doubts_[i].step]);
            Complex sum = scale(own, row[doubts_[i].slot].re);
            for (int j = 0; j < i; ++j) {
                Complex entry = row[doubts_[j].slot];
                add_conj_product(sum, entries[-doubts_[j].step], entry);
                add_conj_product(cross[j], entry, own);
            }
            cross[i] = sum;
        }
        Real spread = all(0);
        for (int i = 0; i < count; ++i) {
            spread = dot(conj(entries[-doubts_[i].step]), cross[i], spread);
        }
        return hn::Max(spread, all(0));
    }

    bool folds(const Doubt& own) const { return fold_ && (own.variance > 0 || !doubts_.empty()); }

    /// Replaces the row's prior by one of mean `change` (from the old mean) and its own variance.
    HWY_INLINE void settle(int group, const Doubt& own, const Complex& change) {
        if (folds(own)) {
            fold_in(group, own, change);
        } else {
            changes(group)[own.step] = change;
        }
    }

    /// The Kalman update at the top of this file. `change` comes in as `fed` and becomes d[m].
    void fold_in(int group, const Doubt& row_fed, Complex change) {
        const int step = row_fed.step;
        const BandFactor::Row entries = factor_.row(group, step);
        Complex innovation = forecasts_[2 * group];
        const Real inverse_pivot = entries[0].im;
        const Real share = forecasts_[2 * group + 1].re * inverse_pivot;
        const Real shrink = inverse(all(1) + share);
        const Real evidence =
            hn::Max(hn::NegMulAdd(all(sweep_.prior[step]), share, entries[0].re), all(0)) * shrink;

        const Real before = (all(1) + share) * inverse_pivot;
        const Real doubt = all(row_fed.variance / state_.channel.noise);
        const Real weight = inverse(hn::MulAdd(evidence, doubt, all(1)));
        const Real after = doubt * weight;
        add_scaled(change, innovation, doubt * shrink);
        change = scale(change, weight);
        changes(group)[step] = change;

        // The doubtful rows follow it by regression.
        Complex surprise = change;
        add_scaled(surprise, innovation, hn::Neg(inverse_pivot));
        Complex* HWY_RESTRICT slopes = cross_ + group * ring_;
        Complex* HWY_RESTRICT own = covariance(group, row_fed.slot);
        for (int i = 0, count = static_cast<int>(doubts_.size()); i < count; ++i) {
            Complex slope = scale(slopes[i], hn::Neg(shrink));
            slopes[i] = slope;
            add_product(changes(group)[doubts_[i].step], slope, surprise);
            Complex term = scale(slope, after - before);
            Complex* HWY_RESTRICT row = covariance(group, doubts_[i].slot);
            for (int j = 0; j <= i; ++j) add_conj_product(row[doubts_[j].slot], slopes[j], term);
            own[doubts_[i].slot] = scale(conj(slope), after);
        }
        own[row_fed.slot] = {after, all(0)};
    }

    const FrameState& state_;
    const bool always_fold_;
    const int groups_;
    Sweep sweep_;
    Shortcuts shortcuts_;
    BandFactor factor_;
    bool fold_ = false, marked_ = false;
    int ring_ = 1, next_step_ = 0;
    int rewound_to_ = -1;       // the last step that is fed back anew
    std::vector<int> earlier_;  // steps within the band whose means changed in this pass
    std::vector<Doubt> doubts_;
    std::vector<uint8_t> taken_;  // [slot]
    std::vector<int> marked_earlier_;
    std::vector<Doubt> marked_doubts_;
    Buffer fed_buffer_, saved_buffer_;
    Buffer changes_buffer_, forecasts_buffer_, covariance_buffer_, cross_buffer_;
    Complex* changes_ = nullptr;    // [group][step]
    Complex* fed_ = nullptr;        // [group][step]
    Complex* forecasts_ = nullptr;  // [group]: the innovation, then the spread
    Complex* covariance_ = nullptr;
    Complex* cross_ = nullptr;  // [group][doubt]
};

Detector* new_full_mmse(const FrameState& state, bool fold, bool shortcuts) {
    return new FullMmse(state, fold, shortcuts);
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {

HWY_EXPORT(new_full_mmse);

std::unique_ptr<Detector> make_full_mmse(const FrameState& state, const ReceiverConfig& config) {
    // An uncoded frame is how the filter itself is studied, so it gets the exact one. So does a
    // frame of few rows, whose factor has no room to settle.
    constexpr int kLeastRows = 32;
    const bool shortcuts = config.refine && config.code && config.frame.data_rows >= kLeastRows;
    return std::unique_ptr<Detector>(
        HWY_DYNAMIC_DISPATCH(new_full_mmse)(state, config.refine, shortcuts));
}

}  // namespace oddm_pce::detectors
#endif
