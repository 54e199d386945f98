// What a burst's report says of its channel, h[a, l](t) = sum_k w[a, l, k] exp(j 2 pi f[k] t).
//
// The moments are exact over the frame's T samples. Its tones need not be orthogonal there, so with
// v[k] = w[k] exp(j pi f[k] T), the mean of |h|^2 is sum_ik v[i] conj(v[k]) sinc((f[i] - f[k]) T).
//
// The effective SNR is that of the flat channel with the same capacity, the mean over time and
// frequency of log(1 + |H|^2 / N0). A decision-feedback equaliser reaches it, and so, nearly, does
// our receiver.
#pragma once

#include "oddm_pce/span.h"

namespace oddm_pce {

/// Over all antennas. Spreads are rms, in symbols and in cycles a symbol.
struct ChannelSummary {
    double power = 0;
    double delay_spread = 0;
    double mean_doppler = 0;
    double doppler_spread = 0;
    double effective_snr = 0;
};

/// `weights` is [antenna][delay][Doppler].
ChannelSummary summarise(Span<const int> delays, Span<const double> dopplers,
                         Span<const cf32> weights, int samples, double noise_variance);

}  // namespace oddm_pce
