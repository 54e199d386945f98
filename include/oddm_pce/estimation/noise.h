// The noise variance, from the rows that undecoded data reaches least.
#pragma once

#include <cstdint>

#include "oddm_pce/receiver/sdf_loop.h"
#include "oddm_pce/span.h"

namespace oddm_pce::estimation {

/// The mean power in each of the M rows, over all blocks and antennas.
void row_powers(const FrameLayout& frame, Span<const cf32> samples, Span<double> powers);

/// The power that the M sent rows' errors, of the given variances, bring to received `rows`:
///
///     I[m] = sum over taps l of energies[l] variances[(m - delays[l]) mod M].
void interference_in(Span<const int32_t> rows, Span<const int32_t> delays,
                     Span<const double> energies, Span<const float> variances, Span<double> out);

/// The noise, from the unexplained power P in some rows and the interference I expected in them.
///
/// The interference is known only roughly, so a row that has much of it counts for little. Too low
/// a result would make the detector overconfident, which is far worse than too high a one. It is
/// the mean of P - I, weighted by 1 / (min P + 10 I)^2, and at least min P / 2.
double noise_under(Span<const double> powers, Span<const double> interference);

}  // namespace oddm_pce::estimation
