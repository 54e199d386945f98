#include "oddm_pce/receiver/sdf_loop.h"

#include <optional>
#include <utility>

#include "coding/coding.h"
#include "detectors/oddm_detector.h"
#include "detectors/ofdm_detector.h"
#include "receiver/flush_denormals.h"
#include "require.h"

namespace oddm_pce {
namespace {

constexpr int64_t kMaxBits = int64_t{1} << 29;

ReceiverConfig checked(ReceiverConfig config) {
    const FrameLayout& frame = config.frame;
    require(frame.doppler_bins >= 1 && frame.data_rows >= 1 && frame.data_rows <= frame.delay_bins,
            "a frame needs a block, and from 1 to delay_bins data rows");
    require(frame.bits_per_symbol >= 1 && frame.bits_per_symbol <= 8,
            "a symbol carries from 1 to 8 bits");
    const int64_t symbols = int64_t{frame.delay_bins} * frame.doppler_bins;
    require(symbols <= kMaxBits / frame.bits_per_symbol, "the grid is too large");
    require(frame.cyclic_prefix >= 0 && frame.cyclic_prefix <= symbols,
            "the prefix must be from 0 to M N samples long");
    require(config.damping >= 0 && config.damping <= 1, "damping must be from 0 to 1");
    require(config.ofdm.data_cells.empty() == config.ofdm.pilots.empty(),
            "an OFDM frame needs both its data's cells and its pilots");
    return config;
}

void copy_grid(const detectors::OddmDetector& detector, const FrameLayout& frame, Span<cf32> out) {
    const std::size_t blocks = frame.doppler_bins;
    for (int row = 0; row < frame.delay_bins; ++row) {
        detectors::join(detector.belief(row).mean, out.subspan(row * blocks, blocks));
    }
}

void copy_grid(const detectors::OfdmDetector& detector, const FrameLayout& /*frame*/,
               Span<cf32> out) {
    detector.copy_means(out);
}

}  // namespace

class SdfLoop::Impl {
public:
    explicit Impl(ReceiverConfig settings) : config(checked(std::move(settings))), coding(config) {
        if (config.ofdm.data_cells.empty()) {
            oddm_.emplace(config, report);
        } else {
            ofdm_.emplace(config, report);
        }
    }

    /// Calls `action` on the detector of the frame's waveform.
    template <class Action>
    auto with_detector(Action action) {
        return ofdm_ ? action(*ofdm_) : action(oddm());
    }

    detectors::OddmDetector& oddm() {
        if (!oddm_) throw std::invalid_argument("an OFDM frame has no rows of time samples");
        return *oddm_;
    }

    int words() const { return static_cast<int>(coding.ok.size()); }

    /// Goes on with the pass until it has left `end` codewords behind.
    PassReport run_until(SymbolDetector& detector, int end) {
        if (reached == 0) report = {};
        const bool reverse = config.refine && passes % 2 == 1;
        std::vector<int> open;
        for (; reached < end; ++reached) {
            const int word = reverse ? words() - 1 - reached : reached;
            if (coding.ok[word] == 0) open.push_back(word);
        }
        if (end == words()) reached = 0, ++passes;
        if (!open.empty()) {
            detector.begin_pass(reverse);
            for (const int word : open) receive_word(detector, word, reverse, word == open.back());
            detector.end_pass();
        }
        report.open = static_cast<int>(std::count(coding.ok.begin(), coding.ok.end(), 0));
        return report;
    }

    const ReceiverConfig config;
    PassReport report;
    coding::Coding coding;
    int passes = 0;
    int reached = 0;  // codewords that an unfinished pass has left behind

private:
    void receive_word(SymbolDetector& detector, int word, bool reverse, bool ends_pass) {
        const int rows = coding.rows_per_word;
        const auto row_at = [&](int step) {
            return word * rows + (reverse ? rows - 1 - step : step);
        };
        const int last = row_at(rows - 1);
        if (detector.closed(last)) return;
        if (rows > 1) detector.mark(row_at(0));
        for (int step = 0; step < rows; ++step) {
            const int row = row_at(step);
            coding.demap(row, detector.detect(row, coding.row_symbols(row)));
            if (row != last) detector.feed_back(row, coding.from_demapper(row));
        }
        if (ends_pass) detector.end_pass();
        if (rows == 1) return detector.feed_back(last, decode_row(detector, last));
        coding.decode(word, report);
        detector.rewind();
        for (int step = 0; step < rows; ++step) {
            detector.feed_back(row_at(step), coding.from_decoder(row_at(step)));
        }
    }

    /// What a failed decoding learned improves the row's detection, and so its next try.
    SoftRow decode_row(SymbolDetector& detector, int row) {
        for (int tries = detector.uses_own_prior() ? coding.tries(row) : 1;;) {
            coding.decode(row, report);
            const SoftRow belief = coding.from_decoder(row);
            if (--tries == 0 || belief.variance == 0 || belief.means.empty()) return belief;
            const auto variances = detector.detect_again(belief, coding.row_symbols(row));
            if (!coding.worth_retrying(row, variances)) return belief;
            coding.demap(row, variances);
        }
    }

    std::optional<detectors::OddmDetector> oddm_;
    std::optional<detectors::OfdmDetector> ofdm_;
};

SdfLoop::SdfLoop(ReceiverConfig config) : impl_(std::make_unique<Impl>(std::move(config))) {}
SdfLoop::~SdfLoop() = default;

void SdfLoop::set_known_row(int row, Span<const cf32> samples) {
    impl_->oddm().set_known_row(row, samples);
}

void SdfLoop::start(Span<const cf32> samples) {
    impl_->with_detector([&](auto& detector) { detector.start(samples); });
    impl_->coding.start();
    impl_->passes = impl_->reached = 0;
}

void SdfLoop::set_samples(Span<const cf32> samples, Span<const float> weights) {
    impl_->with_detector([&](auto& detector) { detector.set_samples(samples, weights); });
}

void SdfLoop::set_channel(const TapResponseView& response, double noise_variance) {
    const FlushDenormals flush;
    impl_->with_detector([&](auto& detector) { detector.set_channel(response, noise_variance); });
}

PassReport SdfLoop::run_pass() { return run_until(impl_->words()); }

PassReport SdfLoop::run_until(int codewords) {
    require(codewords > impl_->reached && codewords <= impl_->words(),
            "a pass stops at a codeword that it has not yet reached");
    const FlushDenormals flush;
    return impl_->with_detector(
        [&](auto& detector) { return impl_->run_until(detector, codewords); });
}

PassReport SdfLoop::run_pass_with(SymbolDetector& detector) {
    return impl_->run_until(detector, impl_->words());
}

const FrameLayout& SdfLoop::frame() const { return impl_->config.frame; }
Span<const uint8_t> SdfLoop::bits() const { return impl_->coding.bits; }
Span<const uint8_t> SdfLoop::ok() const { return impl_->coding.ok; }
Span<const cf32> SdfLoop::symbols() const { return impl_->coding.symbols; }
Span<const float> SdfLoop::symbol_variances() const { return impl_->coding.variances; }
Span<const float> SdfLoop::variances() const {
    return impl_->with_detector([](auto& detector) { return detector.variances(); });
}

std::size_t SdfLoop::grid_size() const {
    const std::size_t cells = impl_->config.ofdm.pilots.size();
    return cells > 0 ? cells : static_cast<std::size_t>(frame().delay_bins) * frame().doppler_bins;
}

void SdfLoop::copy_means(Span<cf32> out) const {
    require_size(out, grid_size(), "the means");
    impl_->with_detector([&](auto& detector) { copy_grid(detector, frame(), out); });
}

void SdfLoop::begin_pass(bool reverse) {
    const FlushDenormals flush;
    impl_->oddm().begin_pass(reverse);
}

void SdfLoop::detect(int row, Span<cf32> estimates, Span<float> variances) {
    require_size(estimates, frame().doppler_bins, "the estimates");
    require_size(variances, frame().doppler_bins, "the variances");
    const FlushDenormals flush;
    const detectors::RowEstimate estimate = impl_->oddm().detect_samples(row);
    detectors::join(estimate.mean, estimates);
    std::copy_n(estimate.variance, variances.size(), variances.data());
}

void SdfLoop::feed_back(int row, Span<const cf32> means, float variance) {
    require_size(means, frame().doppler_bins, "the means");
    require(variance == 0 || (variance >= 1e-12F && variance <= 1e6F),
            "a row's variance is 0, or from 1e-12 to 1e6");
    const FlushDenormals flush;
    impl_->oddm().feed_back_samples(row, means, variance);
}

}  // namespace oddm_pce
