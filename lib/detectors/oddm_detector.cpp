#include "detectors/oddm_detector.h"

#include <cmath>

#include "require.h"
#include "stopwatch.h"

namespace oddm_pce::detectors {

// Not 0, so that a sample's unbiased estimate stays finite.
constexpr float kLeastWeight = 1e-6F;

OddmDetector::OddmDetector(const ReceiverConfig& config, PassReport& report)
    : combines_(config.refine),
      report_(report),
      transform_(config.frame.doppler_bins),
      lines_(kLineCount, config.frame.doppler_bins) {
    state_.frame = config.frame;
    state_.means.reset(config.frame.delay_bins, config.frame.doppler_bins);
    state_.has_mean.assign(config.frame.delay_bins, 0);
    state_.variances.assign(config.frame.delay_bins, 0);
    detector_ = make_detector(state_, config);
}

void OddmDetector::set_known_row(int row, Span<const cf32> samples) {
    const FrameLayout& frame = state_.frame;
    require(row >= frame.data_rows && row < frame.delay_bins, "a known row lies in the guard");
    require_size(samples, frame.doppler_bins, "a known row");
    in_pass_ = false;
    split(samples, 1, lines_, kGiven);
    cancel(row, {lines_[kGiven], 0});
}

void OddmDetector::start(Span<const cf32> samples) {
    const FrameLayout& frame = state_.frame;
    const std::size_t length = frame.samples();
    require(!samples.empty() && samples.size() % length == 0,
            "start() takes one whole frame for each antenna");
    const int rows = frame.delay_bins;
    const int antennas = static_cast<int>(samples.size() / length);
    has_channel_ = in_pass_ = false;
    if (antennas != antennas_) {
        antennas_ = 0;
        state_.received.reset(static_cast<std::size_t>(antennas) * rows, frame.doppler_bins);
        antennas_ = antennas;
    }
    set_samples(samples, {});
    std::fill_n(state_.has_mean.begin(), frame.data_rows, 0);
    std::fill_n(state_.variances.begin(), frame.data_rows, 1.0F);
}

void OddmDetector::set_samples(Span<const cf32> samples, Span<const float> weights) {
    const FrameLayout& frame = state_.frame;
    require(
        antennas_ > 0 && samples.size() == static_cast<std::size_t>(antennas_) * frame.samples(),
        "set_samples() follows start(), with as many samples");
    require(weights.empty() || weights.size() == samples.size(), "each sample needs a weight");
    std::vector<cf32> roots(weights.size());
    for (std::size_t index = 0; index < weights.size(); ++index) {
        require(weights[index] >= 0 && weights[index] <= 1, "a weight is from 0 to 1");
        roots[index] = std::sqrt(std::max(weights[index], kLeastWeight));
    }
    in_pass_ = state_.weighted = false;
    store(samples, state_.received);
    if (weights.empty()) return;
    state_.trust.reset(static_cast<std::size_t>(antennas_) * frame.delay_bins, frame.doppler_bins);
    store(roots, state_.trust);
    state_.weighted = true;
}

void OddmDetector::store(Span<const cf32> samples, const Lines& lines) const {
    const std::size_t length = state_.frame.samples();
    const std::size_t prefix = state_.frame.cyclic_prefix;
    const int rows = state_.frame.delay_bins;
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        split(samples.subspan(antenna * length + prefix, length - prefix), rows, lines,
              antenna * rows);
    }
}

void OddmDetector::set_channel(const TapResponseView& response, double noise_variance) {
    require(antennas_ > 0 && response.antennas == antennas_,
            "set_channel() follows start(), for as many antennas");
    has_channel_ = in_pass_ = false;
    state_.channel.set(state_.frame, response, noise_variance, detector_->takes_shortcuts());
    has_channel_ = true;
}

void OddmDetector::begin_pass(bool reverse) {
    require(has_channel_, "call start() and set_channel() before a pass");
    in_pass_ = false;
    const Stopwatch watch(report_.prepare_seconds);
    detector_->begin_pass(reverse);
    in_pass_ = true;
    reverse_ = reverse;
    last_row_ = reverse ? state_.frame.data_rows : -1;
    awaits_feedback_ = false;
}

RowEstimate OddmDetector::detect_samples(int row) {
    require(in_pass_ && row >= 0 && row < state_.frame.data_rows && !closed(row) &&
                (reverse_ ? row < last_row_ : row > last_row_),
            "detect() takes open rows, in the order of the pass that begin_pass() started");
    const Stopwatch watch(report_.detect_seconds);
    detector_->detect(row, estimate());
    last_row_ = row;
    awaits_feedback_ = true;
    return estimate();
}

Span<const float> OddmDetector::detect(int row, Span<cf32> symbols) {
    const RowEstimate samples = detect_samples(row);
    symbol_variance_ = combines_ ? transform_.combine(samples, belief(row), symbols)
                                 : transform_.average(samples, symbols);
    return {&symbol_variance_, 1};
}

Span<const float> OddmDetector::detect_again(const SoftRow& prior, Span<cf32> symbols) {
    symbol_variance_ = transform_.combine(estimate(), transform_.to_time(prior), symbols);
    return {&symbol_variance_, 1};
}

void OddmDetector::feed_back_samples(int row, Span<const cf32> means, float variance) {
    require(in_pass_ && awaits_feedback_ && row == last_row_,
            "feed_back() takes the row just detected, once");
    split(means, 1, lines_, kGiven);
    cancel(row, {lines_[kGiven], variance});
}

void OddmDetector::feed_back(int row, const SoftRow& belief) {
    cancel(row, transform_.to_time(belief));
}

void OddmDetector::rewind() {
    if (in_pass_) detector_->rewind();
}

void OddmDetector::cancel(int row, const Belief& belief) {
    awaits_feedback_ = false;
    const Stopwatch watch(report_.detect_seconds);
    if (in_pass_) detector_->feed_back(row, belief.mean, belief.variance);
    state_.means.assign(row, belief.mean);
    state_.has_mean[row] = 1;
    state_.variances[row] = belief.variance;
}

Belief OddmDetector::belief(int row) const {
    if (state_.has_mean[row] == 0) return transform_.ignorance();
    return {state_.means[row], state_.variances[row]};
}

}  // namespace oddm_pce::detectors
