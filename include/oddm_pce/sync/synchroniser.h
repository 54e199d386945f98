// Finds a frame's timing, clock error and carrier offset from its pilot.
//
// The pilot turns by `turn` radians a block, which leaves the carriers f_q = (turn / 2 pi + q) / M
// cycles a symbol, for whole q. With y the symbols at f_0 and w a word, preamble or postamble:
//
//     score[q] = sum over words and echoes d of
//                a[d] |sum_i y[i + d] conj(w[i]) exp(-j 2 pi q i / M)|^2
//
// where a[d] is the echo's amplitude over the strongest's, and each word's terms are scaled to a
// mean of 1. On noise they are then exponential, so the score is near a log-likelihood.
//
// Antennas share the timing and the carrier. Each counts by how well the pilot agrees on it alone,
// so one that is dead, or that hears something else, is left out.
#pragma once

#include <optional>

#include "oddm_pce/burst/sampler.h"
#include "oddm_pce/sync/timing.h"

namespace oddm_pce {

/// Of the symbol rate. Bursts are sought with the matched filter off by as much.
constexpr double kMaxCarrierOffset = 0.25;

/// Places are in symbols from the burst's origin.
struct PilotLayout {
    int samples_per_symbol = 0;
    int block = 0;  ///< M
    int max_delay = 0;
    int reach = 0;   ///< from a sighting to the farthest echo
    int before = 0;  ///< the samples of a capture that precede the sighting
    int pilot_start = 0;
    std::vector<cf32> pilot;
    int postamble_start = 0;
    std::vector<cf32> words;  ///< the preamble, then the postamble; none around a bare frame
};

/// Immutable, so threads may share one.
class Synchroniser {
public:
    Synchroniser(PilotLayout layout, Sampler matched);

    /// `capture` holds one antenna after another. A bare frame has no words to tell its carrier,
    /// so `carrier` must then be right to half the block rate.
    std::optional<Lock> lock(Span<const cf32> capture, int antennas, double carrier) const;

private:
    std::vector<cf32> steps(Span<const cf32> samples, double carrier) const;
    float agreement(const std::vector<cf32>& steps) const;
    float deviation(const std::vector<cf32>& steps) const;
    void pick_carriers(Span<const cf32> capture, std::size_t length, const Timing& timing,
                       Lock& lock) const;

    PilotLayout layout_;
    Sampler matched_;
    std::vector<cf32> pilot_steps_;
    TimingEstimator timing_;
    RowDft word_dft_;
};

}  // namespace oddm_pce
