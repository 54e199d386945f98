// The channel between the subcarriers of each OFDM symbol, scaled as TapModel scales it.
//
// Within a symbol, tap l is sum_r w_r(t) h[l, r], interpolated between TapModel's nodes r. So
// subcarrier j reaches subcarrier k with the gain
//     G[k, j] = sum_r C_r[k - j] H_r[j],   C_r = DFT(w_r) / K,   H_r = DFT over l of h[l, r].
// A filter hears the `window` subcarriers on each side of its own, and models each of the
// `neighbours` on each side. All the others leak in as noise, whose covariance is taken as its mean
// over the symbol's subcarriers:
//     far[i, i'] = sum_{|j| > neighbours} sum_{r, s} C_r[i - j] conj(C_s[i' - j]) gram[r, s],
//     gram[r, s] = sum_l h[l, r] conj(h[l, s]).
// With no neighbours, that is one tap a subcarrier with all leakage counted as noise.
#pragma once

#include <vector>

#include "detectors/tap_model.h"
#include "oddm_pce/waveform/row_dft.h"

namespace oddm_pce::detectors {

class OfdmChannel {
public:
    /// `blocks` has a block of delay_bins samples for each symbol, the last data_rows after the
    /// prefix.
    explicit OfdmChannel(const FrameLayout& blocks);

    /// With `equalises`, the filter is as wide as the leakage warrants; otherwise it has one tap.
    void set(const TapResponseView& response, double noise_variance, bool equalises);

    /// A symbol's subcarriers at one antenna, less G `means` unless those are empty. `block` is its
    /// samples with their prefix. The result lasts until the next call.
    Span<const cf32> residual(int symbol, int antenna, Span<const cf32> block,
                              Span<const cf32> means);

    /// H at a cell, numbered symbol by symbol: [antenna][term].
    const cf32* response(int cell) const {
        return responses_.as<cf32>() + static_cast<std::size_t>(cell) * antennas * terms;
    }
    /// C at a distance k - j: [term].
    const cf32* coupling(int distance) const {
        return &couplings_[static_cast<std::size_t>(wrap(distance, subcarriers)) * terms];
    }
    /// The lower triangle of `far`, row by row. The filter's inputs are [antenna][i].
    const cf32* far(int symbol) const {
        return far_.as<cf32>() + static_cast<std::size_t>(symbol) * triangle();
    }

    int inputs() const { return antennas * (2 * window + 1); }
    int triangle() const { return inputs() * (inputs() + 1) / 2; }

    const int subcarriers, prefix, symbols;
    int antennas = 0, window = 0, neighbours = 0;
    int terms = 0;    // the nodes; or 1, their mean, for a filter of one tap
    float noise = 1;  // with the echoes that the prefix does not cover

private:
    void place_dft();
    void find_couplings();
    void find_far();
    void widen();
    void find_responses();

    /// Where a sample of the DFT lies in its block.
    int place(int sample) const {
        return prefix + sample - (sample >= subcarriers - early_ ? subcarriers : 0);
    }

    FrameLayout blocks_;
    TapModel taps_;
    RowDft dft_;
    int early_ = 0;               // samples by which the DFT starts inside the prefix
    std::vector<float> weights_;  // w: [node][sample of the DFT]
    std::vector<cf32> couplings_, samples_;
    Buffer responses_, far_;
    Lines means_;  // [antenna][tap]: each tap's mean over each symbol
};

}  // namespace oddm_pce::detectors
