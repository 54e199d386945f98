// Carries a row between the time domain, where it is detected, and its Doppler symbols.
#pragma once

#include "detectors/detector.h"
#include "oddm_pce/detectors/symbol_detector.h"
#include "oddm_pce/waveform/row_dft.h"

namespace oddm_pce::detectors {

/// A belief about a row's time samples: a mean for each, and one variance for all.
struct Belief {
    Line mean;
    float variance;
};

/// Sample n `rows` + m becomes element n of line `first` + m.
void split(Span<const cf32> samples, int rows, const Lines& out, int first);
void join(Line line, Span<cf32> out);

class RowTransform {
public:
    explicit RowTransform(int blocks);

    /// The DFT of the unbiased samples. Returns the mean of their variances.
    float average(const RowEstimate& estimate, Span<cf32> symbols);

    /// The DFT of the samples' LMMSE combination with `prior`, with the prior's share removed: weak
    /// blocks then count for less. Returns the variance of the symbols' error.
    float combine(const RowEstimate& estimate, const Belief& prior, Span<cf32> symbols);

    /// Mean 0 and variance 1.
    Belief ignorance() const { return {lines_[kZero], 1}; }

    /// The inverse DFT of soft symbols. It lasts until the next call.
    Belief to_time(const SoftRow& row);

private:
    enum { kZero, kCombined, kBelief, kLineCount };

    void to_symbols(Line samples, Span<cf32> symbols);

    int blocks_;
    RowDft dft_;
    Lines lines_;
};

}  // namespace oddm_pce::detectors
