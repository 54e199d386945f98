// BPSK and square QAM with unit mean energy and the Gray labels of 3GPP TS 38.211 section 5.1.
#pragma once

#include <cstdint>

#include "oddm_pce/span.h"

namespace oddm_pce {

/// Bits and LLRs (ln P(0) / P(1)) lie in planes, so that one vector holds the same bit of many
/// symbols. View `count` symbols as `reals` = 2 * count amplitudes (BPSK: the count real parts);
/// bit level j of amplitude r is at j * reals + r. Level 0 is the sign.
///
/// Noise variances are those of a complex sample. A sample that is not finite, and an LLR that is
/// NaN, count as saying nothing. An output may be the same span as an input of its type.
class Constellation {
public:
    /// The noise on some symbols: one variance for all, or each one's `precision_of` its variance,
    /// given in both its real and its imaginary part.
    struct Noise {
        Noise(float variance) : precision(precision_of(variance)) {}
        Noise(Span<const cf32> precisions) : each(precisions) {}

        float precision = 0;
        Span<const cf32> each;
    };

    /// 1 / variance, kept finite; 0 for NaN.
    static float precision_of(float variance);

    /// `bits_per_symbol` is 1, 2, 4, 6 or 8.
    explicit Constellation(int bits_per_symbol);

    int bits_per_symbol() const { return bits_per_symbol_; }

    /// Where the bit at position `bit` of the standard's order lies in planes of `count` symbols.
    int plane_index(int bit, int count) const {
        if (bits_per_symbol_ == 1) return bit;
        const int within = bit % bits_per_symbol_;
        return within / 2 * 2 * count + bit / bits_per_symbol_ * 2 + within % 2;
    }

    void map(Span<const uint8_t> planes, Span<cf32> symbols) const;

    /// The symbols that the LLRs' signs spell.
    void decide(Span<const float> llr, Span<cf32> symbols) const;

    /// Exact LLRs. Each uses the priors of its symbol's other bits but not its own. `prior` may be
    /// empty.
    void demap(Span<const cf32> y, Noise noise, Span<const float> prior, Span<float> llr) const;

    /// Each symbol's mean, given independent bits. Returns the mean of the symbols' variances.
    /// `spreads`, unless empty, gets the variance of each one's real and imaginary part.
    float soften(Span<const float> llr, Span<cf32> means, Span<cf32> spreads = {}) const;

    /// Each symbol's mean, given its sample and its bits' priors, which may be empty. Returns the
    /// mean of the symbols' variances. `spreads` is as above.
    float posterior(Span<const cf32> y, Noise noise, Span<const float> prior, Span<cf32> means,
                    Span<cf32> spreads = {}) const;

private:
    int bits_per_symbol_;
};

}  // namespace oddm_pce
