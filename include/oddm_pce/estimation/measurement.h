// Noisy samples of each tap's course over a frame, one sample a block.
//
// Received samples hold one whole frame for each antenna, prefix included. Means are the M x N time
// samples that the receiver believes were sent, row by row.
#pragma once

#include "oddm_pce/receiver/sdf_loop.h"
#include "oddm_pce/span.h"

namespace oddm_pce::estimation {

/// The delays that are searched: `count` of them, from `first` on.
struct DelayRange {
    int first = 0;
    int count = 0;
};

/// Writes the finite samples over a power of two, so that their squares fit single precision at any
/// gain, and zero for the others. Returns that power of two.
double normalise(Span<const cf32> samples, Span<cf32> out);

/// The pilot's echoes over the pilot. With p[n] the pilot in row m of block n,
///
///     courses[a][l][n] = r_a[n M + m + l] / p[n].
void from_pilot(const FrameLayout& frame, Span<const cf32> received, int row,
                Span<const cf32> pilot, DelayRange delays, Span<cf32> courses);

/// What the means, sent through the taps, leave unexplained. It is zero in the prefix.
void residual_of(const FrameLayout& frame, Span<const cf32> received, const TapResponseView& taps,
                 Span<const cf32> means, Span<cf32> residual);

/// `taps`, corrected by the correlation of their residual with the rows.
///
/// The rows' time samples are nearly white, so this is close to each block's least-squares step,
/// weighted by the noise in each received row. Only the correction is averaged over a block, so
/// fast fading within one biases nothing. With x[m, n] the means, e the residual, and u[m] the
/// trust in received row m, which is the least row noise over that row's:
///
///     course[l, n] = h_l(t) + sum_m u[m + l] e[n M + m + l] conj(x[m, n]) / sum_m E[l, m]
///
/// where E[l, m] = u[m + l] mean_n |x[m, n]|^2, and t = n M + times[l], with times[l] the prefix
/// plus l plus the centroid of E over m.
void from_rows(const FrameLayout& frame, Span<const cf32> residual, const TapResponseView& taps,
               Span<const cf32> means, Span<const double> row_noise, DelayRange delays,
               Span<cf32> courses, Span<double> times);

}  // namespace oddm_pce::estimation
