// Message passing (message_graph.h) between the delay-Doppler grid that was sent and that received.
//
// At row m, a tap of delay l has the gain g[n] in block n, and brings row m - l from the block
// `shift` further on. With nu = DFT(g) / N,
//     y[m, k] = sum_l sum_j nu_l[k - j] exp(j 2 pi j shift / N) x[m - l, j] + noise.
// A row's symbols go to the decoder with the mean of their variances.
#include <cmath>

#include "detectors/message_graph.h"
#include "detectors/row_transform.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/mp.cpp"
#include <hwy/foreach_target.h>

#include "detectors/observe-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

class MessagePassing final : public Detector {
public:
    MessagePassing(const FrameState& state, float damping)
        : state_(state),
          blocks_(state.frame.doppler_bins),
          observer_(state),
          graph_(state.frame.bits_per_symbol, damping),
          dft_(blocks_) {}

    void begin_pass(bool /*reverse*/) override {
        const FrameLayout& frame = state_.frame;
        const int width = observer_.width();
        const int count = state_.channel.antennas * width;
        Complex* observed = reserve_complex(observed_buffer_, count);
        courses_.reset(count, blocks_);
        observer_.prepare(0, frame.delay_bins - 1);
        graph_.reset(static_cast<std::size_t>(frame.data_rows) * blocks_);
        for (int row = 0; row < frame.delay_bins; ++row) {
            for (int block = 0; block < blocks_; block += kLanes) {
                observer_.observe(block, row, observed);
                for (int line = 0; line < count; ++line) {
                    store(observed[line], courses_[line], block);
                }
            }
            for (int first = 0; first < count; first += width) add_row(row, first);
        }
        evidence_ = graph_.solve().data();
    }

    void detect(int row, const RowEstimate& out) override {
        const auto blocks = static_cast<float>(blocks_);
        float variance = 0;
        for (int bin = 0; bin < blocks_; ++bin) {
            dft_.doppler()[bin] = evidence_[row * blocks_ + bin].estimate() / std::sqrt(blocks);
            variance += evidence_[row * blocks_ + bin].variance() / blocks;
        }
        dft_.inverse();
        for (int block = 0; block < blocks_; ++block) {
            out.mean.re[block] = dft_.time()[block].real();
            out.mean.im[block] = dft_.time()[block].imag();
            out.variance[block] = variance;
        }
    }

    void feed_back(int /*row*/, Line /*mean*/, float /*variance*/) override {}

private:
    /// A link weaker than this share of the noise counts as noise. A hundred of them cost 0.04 dB.
    static constexpr float kFaint = 1e-4F;

    struct Link {
        int source, shift, lag;  // the row and the block that it brings; k - j
        cf32 gain;
    };

    /// One antenna's observations in a row, whose taps and residual start at line `first`.
    void add_row(int row, int first) {
        const TapModel& channel = state_.channel;
        const Line residual = courses_[first + channel.taps()];
        const auto blocks = static_cast<float>(blocks_);
        float noise = channel.noise;
        links_.clear();
        for (int tap = 0; tap < channel.taps(); ++tap) {
            const int source = wrap(row - channel.delays[tap], state_.frame.delay_bins);
            const int shift = floor_div(row - channel.delays[tap], state_.frame.delay_bins);
            if (state_.variances[source] == 0) continue;
            const Span<const cf32> spectrum = transform(courses_[first + tap]);
            for (int lag = 0; lag < blocks_; ++lag) {
                const cf32 gain = spectrum[lag] / blocks;
                if (std::norm(gain) < kFaint * channel.noise) {
                    noise += std::norm(gain);
                } else {
                    links_.push_back({source, shift, lag, gain});
                }
            }
            if (state_.has_mean[source] != 0) restore(source, shift, first + tap, residual);
        }
        const Span<const cf32> received = transform(residual);
        for (int bin = 0; bin < blocks_; ++bin) {
            for (const Link& link : links_) {
                const int sent = wrap(bin - link.lag, blocks_);
                const auto cycles = static_cast<float>(wrap(sent * link.shift, blocks_)) / blocks;
                const cf32 turn = link.shift == 0 ? 1 : std::polar(1.0F, kTurn * cycles);
                graph_.add_edge(link.source * blocks_ + sent, link.gain * turn);
            }
            graph_.add_observation(received[bin] / std::sqrt(blocks), noise);
        }
    }

    /// Puts an open row's mean back into the residual, as the graph starts from no belief.
    void restore(int source, int shift, int course, Line residual) const {
        for (int block = 0; block < blocks_; block += kLanes) {
            Complex value = load(residual, block);
            add_product(value, load(courses_[course], block),
                        load(state_.means[source], Blocks{block, shift, blocks_}));
            store(value, residual, block);
        }
    }

    Span<const cf32> transform(Line line) {
        join(line, dft_.time());
        dft_.forward();
        return dft_.doppler();
    }

    static constexpr float kTurn = 6.2831853F;

    const FrameState& state_;
    const int blocks_;
    Observer observer_;
    MessageGraph graph_;
    RowDft dft_;
    Buffer observed_buffer_;
    Lines courses_;  // [antenna][tap, then the residual], at one row
    std::vector<Link> links_;
    const MessageGraph::Evidence* evidence_ = nullptr;
};

Detector* new_mp(const FrameState& state, float damping) {
    return new MessagePassing(state, damping);
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {

HWY_EXPORT(new_mp);

std::unique_ptr<Detector> make_mp(const FrameState& state, const ReceiverConfig& config) {
    const auto damping = static_cast<float>(config.options.at("damping"));
    return std::unique_ptr<Detector>(HWY_DYNAMIC_DISPATCH(new_mp)(state, damping));
}

}  // namespace oddm_pce::detectors
#endif
