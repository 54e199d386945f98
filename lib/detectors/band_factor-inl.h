// The banded system A = H^H H + noise diag(1 / v), b = H^H e of every block, eliminated from the
// end of the sweep back to its start. Rows are numbered by their step along the sweep.
//
// Where rows have equal priors and the taps change slowly, A is nearly Toeplitz, and some way from
// the end its factor settles: each row nearly repeats the last. Runs of rows may then share one
// (shortcuts.h). Only the middle row of a run is correlated and eliminated, as if the others were
// not in the matrix, so the factor stays that of a true channel, which merely changes faster. The
// right side is still worked out for every row, from its own taps.
#if defined(ODDM_PCE_DETECTORS_BAND_FACTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_PCE_DETECTORS_BAND_FACTOR_INL_H
#undef ODDM_PCE_DETECTORS_BAND_FACTOR_INL_H
#else
#define ODDM_PCE_DETECTORS_BAND_FACTOR_INL_H
#endif

#include "detectors/observe-inl.h"
#include "detectors/shortcuts.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

/// The rows of one pass, in order.
///
/// When blocks leak into each other, the sweep starts in the block before and ends in the block
/// after. Those extra rows are unknowns of the filter but are not detected, and samples that hear
/// rows beyond them are left out. Their reach decides how near the filter comes to the whole
/// frame's.
struct Sweep {
    static constexpr int kLeastReach = 64;

    int first_row = 0, direction = 1, steps = 0;
    int band = 0;  // the channel's span L
    bool leaks = false;
    std::vector<float> prior;  // [step]: noise / v, or 0 for a closed row

    void plan(const FrameState& state, bool reverse) {
        const FrameLayout& frame = state.frame;
        band = state.channel.span();
        leaks = band > frame.delay_bins - frame.data_rows;
        const int reach = leaks ? std::max(3 * band, kLeastReach) : 0;
        steps = frame.data_rows + 2 * reach;
        direction = reverse ? -1 : 1;
        first_row = reverse ? frame.data_rows - 1 + reach : -reach;
        prior.resize(steps);
        for (int step = 0; step < steps; ++step) {
            const float variance = state.variance(row(step));
            prior[step] = variance > 0 ? state.channel.noise / variance : 0;
        }
    }

    int row(int step) const { return first_row + direction * step; }
    int step(int row) const { return direction * (row - first_row); }
    bool open(int step) const { return prior[step] > 0; }
};

class BandFactor {
public:
    /// What remains of a row once all later rows are gone. Entry `lag`, from 1 to L, couples it to
    /// the row that many steps earlier. Entry 0 holds p, the diagonal without the row's own prior,
    /// and 1 / (p + prior), as its two parts.
    using Row = Complex*;

    BandFactor(const FrameState& state, const Sweep& sweep, const Shortcuts& shortcuts)
        : state_(state),
          sweep_(sweep),
          shortcuts_(shortcuts),
          groups_(groups_of(state.frame.doppler_bins)),
          observer_(state) {}

    Row row(int group, int step) const { return rows_[index(group, step)]; }

    /// The right side z.
    Complex& right(int group, int step) const { return rights_[index(group, step)]; }

    void compute() {
        prepare();
        for (int group = 0; group < groups_; ++group) compute_group(group);
    }

private:
    /// Entries of a row that are held in registers at once.
    static constexpr int kChunk = HWY_ARCH_X86 && kLanes < 16 ? 5 : 10;

    /// A sample, with the step that first needs it.
    struct Sample {
        int step, index;
        bool heard;
    };

    /// Steps that are worked on together, from `last` down to `first`.
    struct Run {
        int first, last;
        bool alike;  // they may share a row
    };

    /// Two taps of one sample: one brings the row, the other the row `lag` steps before it.
    struct Pair {
        int lag, tap;
        int own, other;  // their places in the sample, antennas counted
    };

    std::size_t index(int group, int step) const {
        return static_cast<std::size_t>(step) * groups_ + group;
    }

    /// Whether A is Toeplitz over these steps and the band after them, but for the taps' drift.
    bool alike(int first, int last) const {
        const std::vector<int>& delays = state_.channel.delays;
        // A sample of another block may lie outside the frame.
        for (const int step : {first, last}) {
            const int row = sweep_.row(step);
            if (row + delays.front() < 0 || row + delays.back() >= state_.frame.delay_bins)
                return false;
        }
        for (int step = std::min(last + sweep_.band, sweep_.steps - 1); step > first; --step) {
            if (sweep_.prior[step] != sweep_.prior[first]) return false;
        }
        return sweep_.open(first);
    }

    void list_runs() {
        const int length = shortcuts_.shared_rows();
        runs_.clear();
        for (int last = sweep_.steps - 1; last >= 0; last -= length) {
            const int first = std::max(last - length + 1, 0);
            const bool shares = first < last && alike(first, last);
            if (!shares && !runs_.empty() && !runs_.back().alike) {
                runs_.back().first = first;
            } else {
                runs_.push_back({first, last, shares});
            }
        }
    }

    void list_pairs() {
        const TapModel& channel = state_.channel;
        pairs_.clear();
        for (int own = 0; own < channel.taps(); ++own) {
            for (int other = 0; other < channel.taps(); ++other) {
                const int lag = sweep_.direction * (channel.delays[other] - channel.delays[own]);
                for (int at = 0; lag > 0 && at < width_; at += observer_.width()) {
                    pairs_.push_back({lag, own, at + own, at + other});
                }
            }
        }
        std::stable_sort(pairs_.begin(), pairs_.end(),
                         [](const Pair& a, const Pair& b) { return a.lag < b.lag; });
        pairs_.push_back({});  // ends the last lag
    }

    void prepare() {
        const std::vector<int>& delays = state_.channel.delays;
        const int band = sweep_.band;
        const std::size_t rows = static_cast<std::size_t>(groups_) * sweep_.steps;
        stride_ = band + 1;
        factor_ = reserve_complex(factor_buffer_, rows * stride_);
        rights_ = reserve_complex(rights_buffer_, rows);
        rows_.resize(rows);
        priors_.resize(sweep_.steps);
        multipliers_ = reserve_complex(multipliers_buffer_, band + 1);
        width_ = state_.channel.antennas * observer_.width();
        window_ = reserve_complex(window_buffer_, static_cast<std::size_t>(band + 1) * width_);

        list_pairs();
        list_runs();

        const int low = std::min(sweep_.row(0), sweep_.row(sweep_.steps - 1));
        const int high = low + sweep_.steps - 1;
        const int first = low + delays.front();
        const int last = high + delays.back();
        observer_.prepare(first, last);
        const int margin = sweep_.leaks ? band : 0;
        listed_.assign(last - first + 1, 0);
        samples_.clear();
        slots_.resize(sweep_.steps * delays.size());
        for (int step = sweep_.steps - 1; step >= 0; --step) {
            if (!sweep_.open(step)) continue;
            for (std::size_t tap = 0; tap < delays.size(); ++tap) {
                const int index = sweep_.row(step) + delays[tap];
                slots_[step * delays.size() + tap] = slot(index);
                if (std::exchange(listed_[index - first], 1) != 0) continue;
                samples_.push_back(
                    {step, index, index >= first + margin && index <= last - margin});
            }
        }
    }

    void compute_group(int group) {
        next_sample_ = 0;
        Complex* const rows = factor_ + static_cast<std::size_t>(group) * sweep_.steps * stride_;
        int place = sweep_.steps;  // the rows in use fill the group's storage from its end
        for (const Run& run : runs_) {
            const int end = place;
            const bool shared =
                run.alike && place < sweep_.steps && settled(group, place, rows + place * stride_);
            for (int step = run.last; step >= run.first; --step) {
                if (!shared || step == run.last) priors_[--place] = sweep_.prior[step];
                rows_[index(group, step)] = rows + place * stride_;
            }
            // Separate loops, as the working set of each only just fits in the first-level cache.
            correlate_rows(group, run, shared);
            eliminate_rows(rows, place, end);
            substitute_rows(group, run);
        }
    }

    /// Whether the row could stand for all its neighbours. Elimination took its column's energy off
    /// A's diagonal, and copies of it would put its own back. In a Toeplitz matrix the difference
    /// bounds their error off the diagonal too.
    bool settled(int group, int place, const Complex* entries) const {
        if (priors_[place] == 0) return false;
        Real miss = all(0);
        for (int lag = 1; lag <= sweep_.band; ++lag) {
            miss = hn::MulAdd(dot(entries[lag], entries[lag]), entries[0].im, miss);
            if (place + lag >= sweep_.steps || priors_[place + lag] == 0) continue;
            const Complex* later = entries + lag * stride_;
            miss = hn::NegMulAdd(dot(later[lag], later[lag]), later[0].im, miss);
        }
        const auto blocks = hn::FirstN(Tag(), state_.frame.doppler_bins - group * kLanes);
        const auto large = hn::Gt(hn::Abs(miss), all(shortcuts_.settled_within()));
        return hn::AllFalse(Tag(), hn::And(blocks, large));
    }

    HWY_NOINLINE void correlate_rows(int group, const Run& run, bool shared) {
        const int middle = (run.first + run.last) / 2;
        const Sample* sample = samples_.data() + next_sample_;
        const Sample* const end = samples_.data() + samples_.size();
        for (int step = run.last; step >= run.first; --step) {
            if (!sweep_.open(step)) continue;
            for (; sample != end && sample->step == step; ++sample) observe(group, *sample);
            right(group, step) = matched(step);
            if (!shared || step == middle) correlate(step, row(group, step));
        }
        next_sample_ = sample - samples_.data();
    }

    HWY_NOINLINE void eliminate_rows(Row rows, int first, int end) {
        for (int place = end - 1; place >= first; --place) {
            if (priors_[place] != 0) eliminate(place, rows + place * stride_);
        }
    }

    /// z[m] = b[m] - sum_j conj(a[j, m]) z[j] / P[j], over the open rows j after m.
    HWY_NOINLINE void substitute_rows(int group, const Run& run) {
        const std::ptrdiff_t groups = groups_;
        for (int step = run.last; step >= run.first; --step) {
            if (!sweep_.open(step)) continue;
            const float* prior = &sweep_.prior[step];
            const Row* rows = &rows_[index(group, step)];
            Complex* rights = &right(group, step);
            Complex z = rights[0];
            for (int ahead = std::min(sweep_.band, sweep_.steps - 1 - step); ahead >= 1; --ahead) {
                if (prior[ahead] == 0) continue;
                const Complex* later = rows[ahead * groups];
                Complex term = zero();
                add_conj_product(term, scale(later[ahead], later[0].im), rights[ahead * groups]);
                z = sub(z, term);
            }
            rights[0] = z;
        }
    }

    int slot(int sample) const { return wrap(sample, sweep_.band + 1) * width_; }

    HWY_INLINE void observe(int group, const Sample& sample) {
        Complex* out = window_ + slot(sample.index);
        if (sample.heard) return observer_.observe(group * kLanes, sample.index, out);
        for (int index = 0; index < width_; ++index) out[index] = zero();
    }

    /// The row's entry of H^H e.
    HWY_INLINE Complex matched(int step) const {
        const int taps = state_.channel.taps();
        const int* slots = &slots_[static_cast<std::size_t>(step) * taps];
        Complex sum = zero();
        for (int own = 0; own < taps; ++own) {
            for (int at = slots[own]; at < slots[own] + width_; at += taps + 1) {
                add_conj_product(sum, window_[at + own], window_[at + taps]);
            }
        }
        return sum;
    }

    /// The row's entries of H^H H.
    HWY_INLINE void correlate(int step, Row HWY_RESTRICT entries) const {
        const int taps = state_.channel.taps();
        const int* slots = &slots_[static_cast<std::size_t>(step) * taps];
        const Complex* HWY_RESTRICT window = window_;
        Real energy = all(0);
        for (int own = 0; own < taps; ++own) {
            for (int at = slots[own]; at < slots[own] + width_; at += taps + 1) {
                energy = dot(window[at + own], window[at + own], energy);
            }
        }
        entries[0].re = energy;
        const Pair* pair = pairs_.data();
        for (int lag = 1, band = sweep_.band; lag <= band; ++lag) {
            Complex sum = zero();
            for (; pair->lag == lag; ++pair) {
                const Complex* sample = window + slots[pair->tap];
                add_conj_product(sum, sample[pair->own], sample[pair->other]);
            }
            entries[lag] = sum;
        }
    }

    /// Takes out each later open row within the band.
    HWY_INLINE void eliminate(int place, Row entries) const {
        const int reach = std::min(sweep_.band, sweep_.steps - 1 - place);
        const float* prior = &priors_[place];
        Real diagonal = entries[0].re;
        // Furthest first: the nearest row's pivot is the last thing to be ready.
        for (int ahead = reach; ahead >= 1; --ahead) {
            if (prior[ahead] == 0) continue;
            const Complex* later = entries + ahead * stride_;
            Complex multiplier = scale(later[ahead], later[0].im);
            multipliers_[ahead] = multiplier;
            diagonal = diagonal - dot(multiplier, later[ahead]);
        }
        diagonal = hn::Max(diagonal, all(0));
        entries[0] = {diagonal, inverse(diagonal + all(prior[0]))};
        for (int lag = 1; lag < sweep_.band; lag += kChunk) {
            eliminate_chunk<kChunk>(entries + lag, sweep_.band - lag, reach, prior);
        }
    }

    /// Updates up to Width entries. The row k steps ahead reaches the first `count` - k + 1 of
    /// them.
    template <int Width>
    HWY_INLINE void eliminate_chunk(Complex* entries, int count, int reach,
                                    const float* prior) const {
        if constexpr (Width > 1) {
            if (count < Width) return eliminate_chunk<Width - 1>(entries, count, reach, prior);
        }
        Complex sums[Width];
#pragma GCC unroll 16
        for (int i = 0; i < Width; ++i) sums[i] = entries[i];
        const int whole = count - Width + 1;
        for (int ahead = 1; ahead <= std::min(whole, reach); ++ahead) {
            if (prior[ahead] != 0) subtract<Width>(entries, ahead, sums);
        }
        subtract_triangle<Width - 1>(entries, whole + 1, reach, prior, sums);
#pragma GCC unroll 16
        for (int i = 0; i < Width; ++i) entries[i] = sums[i];
    }

    template <int Width>
    HWY_INLINE void subtract_triangle(const Complex* entries, int ahead, int reach,
                                      const float* prior, Complex* sums) const {
        if constexpr (Width > 0) {
            if (ahead > reach) return;
            if (prior[ahead] != 0) subtract<Width>(entries, ahead, sums);
            subtract_triangle<Width - 1>(entries, ahead + 1, reach, prior, sums);
        }
    }

    template <int Width>
    HWY_INLINE void subtract(const Complex* entries, int ahead, Complex* sums) const {
        Complex multiplier = multipliers_[ahead];
        const Complex* later = entries + ahead * (stride_ + 1);
#pragma GCC unroll 16
        for (int i = 0; i < Width; ++i) sub_conj_product(sums[i], multiplier, later[i]);
    }

    const FrameState& state_;
    const Sweep& sweep_;
    const Shortcuts& shortcuts_;
    const int groups_;
    Observer observer_;
    std::vector<Run> runs_;
    std::vector<Sample> samples_;
    std::vector<Pair> pairs_;
    std::vector<uint8_t> listed_;
    std::vector<int> slots_;     // [step][tap]: where in the window that tap's sample is
    std::vector<Row> rows_;      // [step][group]
    std::vector<float> priors_;  // [place], of the group at hand
    Buffer factor_buffer_, rights_buffer_, window_buffer_, multipliers_buffer_;
    Complex* factor_ = nullptr;  // [group][place][entry]
    Complex* rights_ = nullptr;  // [step][group]
    Complex* window_ = nullptr;  // the last L + 1 samples observed, in a ring
    Complex* multipliers_ = nullptr;
    std::ptrdiff_t next_sample_ = 0;
    int stride_ = 0, width_ = 0;
};

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
