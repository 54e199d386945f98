// Spots format 1 bursts by their frames' own structure, whatever the carrier and the Doppler.
//
// Every block of a frame has the same power profile: data, zero rows, the pilot's echoes. Folding a
// stretch of blocks shows it, and so where in a block the pilot lies. The pilot's turns from block
// to block then tell which blocks these are. A carrier offset only turns them all alike.
//
// With y[n, m] symbol m of the stretch's block n, of B, and p[n] the pilot:
//
//     fold       F[m] = sum_n |y[n, m]|^2, which on noise deviates by mean(F) / sqrt(B)
//     fit        c[m] = sum_i F[m + i] T[i], T being the profile with zero mean and unit norm
//     turns      d[n] = the phasor of sum_m (c[m] / max c)^2 y[n + 1, m] conj(y[n, m]), over echoes
//     agreement  A[k] = |sum_n conj(d[n]) phasor(p[n + k + 1] conj(p[n + k]))|^2 / len(d)
//
// Several antennas' folds and turns add up.
#pragma once

#include <optional>
#include <vector>

#include "oddm_pce/span.h"

namespace oddm_pce {

struct PilotSighting {
    int symbol = 0;      ///< of the stretch, at which a strong path brings the frame's first pilot
    float evidence = 0;  ///< the agreement
};

/// Immutable, so threads may share one.
class PilotSearch {
public:
    PilotSearch(int block, int data_rows, int pilot_row, Span<const cf32> pilot);

    /// `symbols` holds whole blocks, antenna after antenna. The first and last are only spares, for
    /// echoes that straddle the fold's edge.
    std::optional<PilotSighting> examine(Span<const cf32> symbols, int antennas) const;

private:
    std::vector<double> fit(const std::vector<float>& fold) const;

    int block_, data_rows_, pilot_row_;
    double pilot_power_;
    std::vector<cf32> pilot_steps_;
};

}  // namespace oddm_pce
