// The OFDM side of the receiver. A row's symbols lie in cells all over the time-frequency grid.
//
// A pass starts by cancelling every cell's mean, leakage and all. Each cell is then estimated by
// the MMSE filter of ofdm_filter.cpp, which also cancels what has since been learned of its
// neighbours.
#pragma once

#include "detectors/ofdm_channel.h"
#include "oddm_pce/detectors/symbol_detector.h"

namespace oddm_pce::detectors {

/// All that is known of the frame being received. Cells are numbered symbol by symbol.
struct OfdmState {
    struct Cell {
        cf32 mean;
        cf32 cancelled;  // its mean at the start of the pass
        float variance;
    };

    explicit OfdmState(const FrameLayout& blocks) : channel(blocks) {}

    OfdmChannel channel;
    std::vector<Cell> cells;
    std::vector<cf32> residual;  // [cell][antenna]
    std::vector<float> doubts;   // [symbol]: the mean variance about `cancelled`
};

/// Writes the unbiased symbols of some cells, and the variance of each one's error.
void filter_cells(const OfdmState& state, Span<const int32_t> cells, Span<cf32> symbols,
                  Span<float> variances);

class OfdmDetector final : public SymbolDetector {
public:
    /// The time that the detector takes is added to `report`.
    OfdmDetector(const ReceiverConfig& config, PassReport& report);

    void start(Span<const cf32> samples);
    void set_samples(Span<const cf32> samples, Span<const float> weights);
    void set_channel(const TapResponseView& response, double noise_variance);

    void begin_pass(bool reverse) override;
    Span<const float> detect(int row, Span<cf32> symbols) override;
    void feed_back(int row, const SoftRow& belief) override;

    /// The grid's means, subcarrier by subcarrier, with the pilots.
    void copy_means(Span<cf32> out) const;
    /// Each data row's mean variance.
    Span<const float> variances() const { return row_variances_; }

private:
    Span<const int32_t> cells_of(int row) const;

    const bool equalises_;
    PassReport& report_;
    OfdmState state_;
    std::vector<int32_t> data_cells_;
    std::vector<OfdmState::Cell> unknown_;  // the cells before any pass
    std::vector<cf32> received_;
    std::vector<float> symbol_variances_, row_variances_;
    int antennas_ = 0;
    bool has_channel_ = false;
};

}  // namespace oddm_pce::detectors
