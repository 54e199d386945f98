// Where detection meets coding: at a row's N symbols. The receiver's loop asks no more than this.
#pragma once

#include "oddm_pce/span.h"

namespace oddm_pce {

/// What the demapper or the decoder makes of a row's symbols.
struct SoftRow {
    /// Empty when nothing is known: every mean is then 0, and `variance` is 1.
    Span<const cf32> means;
    /// The variance of the means' error, averaged over the row. 0 closes the row.
    float variance = 1;
    /// Each symbol's posterior variance, in its real and its imaginary part. Empty when nothing or
    /// everything is known.
    Span<const cf32> spreads;
};

class SymbolDetector {
public:
    virtual ~SymbolDetector() = default;

    /// Starts a sweep down the rows, or up them.
    virtual void begin_pass(bool reverse) = 0;

    /// Writes an open row's unbiased symbols. Returns the variance of their error: one value for
    /// the row, or one for each symbol.
    virtual Span<const float> detect(int row, Span<cf32> symbols) = 0;

    /// Takes a row's new belief, to cancel it from the rows still to come.
    virtual void feed_back(int row, const SoftRow& belief) = 0;

    /// A codeword of several rows starts at `row`. Each of its rows but the last is detected and
    /// fed back; the last is detected; and after rewind() all are fed back from the decoder.
    virtual void mark(int /*row*/) {}
    virtual void rewind() {}

    /// No more rows will be detected in this pass, though some may still be fed back.
    virtual void end_pass() {}

    /// Whether detect_again() can do better for a row, once it is given a better prior.
    virtual bool uses_own_prior() const { return false; }
    virtual Span<const float> detect_again(const SoftRow& /*prior*/, Span<cf32> /*symbols*/) {
        return {};
    }

    /// Whether the row was closed from outside the loop.
    virtual bool closed(int /*row*/) const { return false; }
};

}  // namespace oddm_pce
