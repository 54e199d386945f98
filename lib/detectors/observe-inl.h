// The taps and the residual r - H s at one sample of a vector of blocks.
#if defined(ODDM_PCE_DETECTORS_OBSERVE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_PCE_DETECTORS_OBSERVE_INL_H
#undef ODDM_PCE_DETECTORS_OBSERVE_INL_H
#else
#define ODDM_PCE_DETECTORS_OBSERVE_INL_H
#endif

#include "detectors/detector.h"
#include "detectors/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

/// A row's current mean.
HWY_INLINE Complex mean_of(const FrameState& state, int row, int group) {
    return state.has_mean[row] != 0 ? load(state.means[row], group * kLanes) : zero();
}

/// Writes a row's estimate: its current mean plus `change`.
HWY_INLINE void write_estimate(const FrameState& state, int row, int group, const Complex& change,
                               Real variance, const RowEstimate& out) {
    store(add(mean_of(state, row, group), change), out.mean, group * kLanes);
    hn::Store(hn::Min(variance, all(1 / kTiny)), Tag(), out.variance + group * kLanes);
}

class Observer {
public:
    explicit Observer(const FrameState& state) : state_(state) {}

    /// Vectors that observe() writes for each antenna: the taps, then the residual.
    int width() const { return state_.channel.taps() + 1; }

    /// Prepares for samples `first` to `last`, with the current channel and means.
    void prepare(int first, int last) {
        const TapModel& channel = state_.channel;
        const FrameLayout& frame = state_.frame;
        nodes_ = reserve_complex(nodes_buffer_, static_cast<std::size_t>(channel.antennas) *
                                                    channel.taps() * channel.nodes);
        loaded_.first = -1;
        block_numbers_.resize(padded(frame.doppler_bins));
        for (int block = 0; block < frame.doppler_bins; ++block) block_numbers_[block] = block;

        first_ = first;
        samples_.clear();
        echoes_.clear();
        cuts_.clear();
        for (int sample = first; sample <= last + 1; ++sample) {
            const int place = wrap(sample, frame.delay_bins);
            samples_.push_back({place, floor_div(sample, frame.delay_bins),
                                static_cast<int>(echoes_.size()), static_cast<int>(cuts_.size())});
            for (int tap = 0; tap < channel.taps(); ++tap) note_source(sample, place, tap);
        }
    }

    HWY_INLINE void observe(int block, int sample, Complex* HWY_RESTRICT out) {
        const TapModel& channel = state_.channel;
        const Sample& here = samples_[sample - first_];
        const Sample& next = samples_[sample - first_ + 1];
        const Blocks blocks{block, here.shift, state_.frame.doppler_bins};
        if (block != loaded_.first || here.shift != loaded_.shift) load_nodes(blocks);
        const int taps = channel.taps();
        for (int antenna = 0; antenna < channel.antennas; ++antenna, out += taps + 1) {
            interpolate(nodes_ + antenna * taps * channel.nodes, here.place, out);
            for (int index = here.cuts; index < next.cuts; ++index) cut(cuts_[index], blocks, out);
            Complex residual = received(antenna, here.place, blocks);
            for (int index = here.echoes; index < next.echoes; ++index) {
                const Echo& echo = echoes_[index];
                const Blocks sources{block, echo.shift, blocks.count};
                sub_product(residual, out[echo.tap], load(echo.mean, sources));
            }
            out[taps] = residual;
            if (state_.weighted) whiten(antenna, here.place, blocks, out);
        }
    }

private:
    struct Sample {
        int place, shift;  // within its block; blocks further on
        int echoes, cuts;  // where its entries start
    };
    /// A tap that brings a row whose mean is not zero.
    struct Echo {
        int tap, shift;
        Line mean;
    };
    /// A tap that reaches outside the frame, where nothing was sent, in all but these blocks.
    struct Cut {
        int tap;
        float first_block, end_block;
    };

    void note_source(int sample, int place, int tap) {
        const FrameLayout& frame = state_.frame;
        const int rows = frame.delay_bins;
        const int delay = state_.channel.delays[tap];
        const int row = wrap(sample - delay, rows);
        if (state_.has_mean[row] != 0) {
            echoes_.push_back({tap, floor_div(sample - delay, rows), state_.means[row]});
        } else if (state_.variances[row] == 0) {
            return;
        }
        const int first = -floor_div(place - delay + frame.cyclic_prefix, rows);
        const int end = frame.doppler_bins - floor_div(place - delay, rows);
        if (first > 0 || end < frame.doppler_bins) {
            cuts_.push_back({tap, static_cast<float>(first), static_cast<float>(end)});
        }
    }

    void load_nodes(const Blocks& blocks) {
        const TapModel& channel = state_.channel;
        for (int index = 0; index < channel.antennas * channel.taps() * channel.nodes; ++index) {
            nodes_[index] = load(channel.at_nodes[index], blocks);
        }
        loaded_ = blocks;
    }

    HWY_INLINE void interpolate(const Complex* HWY_RESTRICT nodes, int place,
                                Complex* HWY_RESTRICT out) const {
        const int count = state_.channel.nodes;
        const float* weights = &state_.channel.interpolation[place * count];
        // A count known to the compiler unrolls the inner loop.
        if (count == 2) return weigh(nodes, weights, 2, out);
        if (count == 3) return weigh(nodes, weights, 3, out);
        if (count == 4) return weigh(nodes, weights, 4, out);
        weigh(nodes, weights, count, out);
    }

    HWY_INLINE void weigh(const Complex* HWY_RESTRICT nodes, const float* HWY_RESTRICT weights,
                          int count, Complex* HWY_RESTRICT out) const {
        for (int tap = 0, taps = state_.channel.taps(); tap < taps; ++tap, nodes += count) {
            Complex sum = scale(nodes[0], all(weights[0]));
            for (int node = 1; node < count; ++node) {
                add_scaled(sum, nodes[node], all(weights[node]));
            }
            out[tap] = sum;
        }
    }

    HWY_INLINE void cut(const Cut& limits, const Blocks& blocks, Complex* taps) const {
        const Real block = load(block_numbers_.data(), blocks);
        const auto sent =
            hn::And(hn::Ge(block, all(limits.first_block)), hn::Lt(block, all(limits.end_block)));
        Complex& tap = taps[limits.tap];
        tap = {hn::IfThenElseZero(sent, tap.re), hn::IfThenElseZero(sent, tap.im)};
    }

    /// Scaled by the root of its weight, every sample has the same noise.
    HWY_NOINLINE void whiten(int antenna, int place, const Blocks& blocks, Complex* out) const {
        const Real root = load(state_.trust[antenna * state_.frame.delay_bins + place].re, blocks);
        for (int index = 0; index < width(); ++index) out[index] = scale(out[index], root);
    }

    /// The received sample. NaN, infinity, and what no signal could be (60 dB up) read as zero.
    HWY_INLINE Complex received(int antenna, int place, const Blocks& blocks) const {
        const Line line = state_.received[antenna * state_.frame.delay_bins + place];
        __builtin_prefetch(line.re + blocks.first + kLanes, 0, 2);
        __builtin_prefetch(line.im + blocks.first + kLanes, 0, 2);
        Complex value = scale(load(line, blocks), all(state_.channel.gain));
        const auto sane = hn::Lt(dot(value, value), all(1e6F * (1 + state_.channel.noise)));
        return {hn::IfThenElseZero(sane, value.re), hn::IfThenElseZero(sane, value.im)};
    }

    const FrameState& state_;
    int first_ = 0;
    std::vector<Sample> samples_;
    std::vector<Echo> echoes_;
    std::vector<Cut> cuts_;
    std::vector<float> block_numbers_;
    Buffer nodes_buffer_;
    Complex* nodes_ = nullptr;  // the channel's nodes for `loaded_`
    Blocks loaded_{};
};

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
