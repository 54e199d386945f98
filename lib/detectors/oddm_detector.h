// The ODDM side of the receiver: a time-domain detector behind each row's DFT.
#pragma once

#include "detectors/row_transform.h"
#include "oddm_pce/detectors/symbol_detector.h"

namespace oddm_pce::detectors {

class OddmDetector final : public SymbolDetector {
public:
    /// The time that the detector takes, without the DFTs, is added to `report`.
    OddmDetector(const ReceiverConfig& config, PassReport& report);

    void set_known_row(int row, Span<const cf32> samples);
    void start(Span<const cf32> samples);
    void set_samples(Span<const cf32> samples, Span<const float> weights);
    void set_channel(const TapResponseView& response, double noise_variance);

    void begin_pass(bool reverse) override;
    Span<const float> detect(int row, Span<cf32> symbols) override;
    void feed_back(int row, const SoftRow& belief) override;
    void mark(int row) override { detector_->mark(row); }
    void rewind() override;
    void end_pass() override { in_pass_ = false; }
    bool uses_own_prior() const override { return combines_; }
    Span<const float> detect_again(const SoftRow& prior, Span<cf32> symbols) override;
    bool closed(int row) const override { return state_.variances[row] == 0; }

    /// The same steps without the DFTs.
    RowEstimate detect_samples(int row);
    void feed_back_samples(int row, Span<const cf32> means, float variance);

    /// The row's time samples, as they are being cancelled.
    Belief belief(int row) const;
    Span<const float> variances() const { return state_.variances; }

private:
    enum { kEstimate, kVariances, kGiven, kLineCount };

    RowEstimate estimate() const { return {lines_[kEstimate], lines_[kVariances].re}; }
    void store(Span<const cf32> samples, const Lines& lines) const;
    void cancel(int row, const Belief& belief);

    const bool combines_;
    PassReport& report_;
    FrameState state_;
    std::unique_ptr<Detector> detector_;
    RowTransform transform_;
    Lines lines_;
    float symbol_variance_ = 0;
    int antennas_ = 0, last_row_ = 0;
    bool has_channel_ = false, in_pass_ = false, reverse_ = false, awaits_feedback_ = false;
};

}  // namespace oddm_pce::detectors
