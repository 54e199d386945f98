// From a sighted beacon to its header's LLRs, and to the burst's timing and carrier.
//
// The sighting gives the carrier up to a multiple of 1 / period. With y[p] the symbols of period p
// at that carrier, their sign undone, and w the word:
//
//     strongest   the delay d and multiple q that maximise the sum, over the two strongest bins Y
//                 of the DFT across the periods, of
//                 |sum_i Y[i + d] conj(w[i]) exp(-j 2 pi q i / period)|^2
//                 Delays are tried from the sighting outwards, until one is clear.
//     echoes      h[p, d] = the correlation of y[p] with w, at the right carrier
//     header      z[t] = sum_d conj(h[p, d] + h[p + 1, d]) y[t + d] / the power there
//
// That rake leaves the other echoes as noise, since the header's code bears far more.
//
// Once the header is read the whole beacon is known, and its echoes give the timing as a pilot's
// do.
#pragma once

#include "oddm_pce/burst/sampler.h"
#include "oddm_pce/sync/timing.h"

namespace oddm_pce {

/// A beacon's strongest echo.
struct BeaconPlace {
    double sample = 0;   ///< of the capture, at which its first symbol arrives
    double carrier = 0;  ///< cycles a sample
};

struct BeaconPieces {
    /// In the header's order: symbol j lies in piece j mod 4. Each part is an LLR.
    std::vector<cf32> llr;
    std::vector<int> antennas;  ///< those that hear the beacon, the best first
    float share = 0;            ///< of the power, which the strongest echo explains
};

/// A capture holds one antenna after another. Immutable, so threads may share one.
class BeaconReader {
public:
    BeaconReader(Span<const cf32> word, int period, int max_delay, int samples_per_symbol,
                 Sampler matched);

    /// The symbols that a capture needs before a sighting, and after the beacon's end.
    int margin() const;

    /// The likely places of the beacon that was sighted with this turn, the likeliest first.
    std::vector<BeaconPlace> places(Span<const cf32> capture, int antennas, double turn) const;

    BeaconPieces pieces(Span<const cf32> capture, int antennas, BeaconPlace place) const;

    /// `sent` is the whole beacon.
    Lock lock(Span<const cf32> capture, int antennas, BeaconPlace place, Span<const cf32> sent,
              const std::vector<int>& heard) const;

private:
    int length() const;
    std::size_t run() const { return length() + 2 * reach_; }
    std::vector<cf32> around(Span<const cf32> samples, BeaconPlace place) const;

    std::vector<cf32> word_;
    int period_, step_;
    int doubt_;  // symbols from a sighting to the strongest echo
    int reach_;  // and from that to the farthest
    Sampler matched_;
    TimingEstimator timing_;
    RowDft dft_;
};

}  // namespace oddm_pce
