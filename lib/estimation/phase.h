// An oscillator's wandering phase, which all taps of an antenna share.
//
// Tones would follow it only with many Dopplers for every profile, where one angle a block will do.
// With y_i the profiles' measured courses and h_i the fitted ones, whose noise has the variance N:
//
//     ratio        c[n] = sum_i y_i[n] conj(h_i[n]) / sum_i |h_i[n]|^2
//     information  J[n] = (2 / N) sum_i |h_i[n]|^2, the inverse variance of each part of c[n]
//
// Noise scatters c as much along the real axis as across it, so a phase wanders if it scatters more
// across. The phase is taken for a random walk with steps of variance v, which is the excess of the
// steps of arg c over those of Re c. Its estimate minimises
//
//     sum_n J[n] (phase[n] - arg c[n])^2 + sum_n (phase[n + 1] - phase[n])^2 / v.
#pragma once

#include <vector>

#include "estimation/fit.h"

namespace oddm_pce::estimation {

class CommonPhase {
public:
    CommonPhase(const Grid& grid, int antennas);

    /// Adds the phase that `fit` leaves in the `courses` it was made from. An antenna starts to
    /// count once that is sure and has a variance above `negligible`. Returns whether any counts.
    bool follow(const Fit& fit, const cf32* courses, double negligible);

    /// The courses with the phase taken out.
    Table<cf32> steadied(const cf32* courses, int taps) const;

    /// The fit of steadied courses with the phase put back, on every column. It has no energies.
    Response restored(RowDft& dft, const Fit& fit) const;

    /// The variance of the phase's error, within blocks too, for a mean antenna.
    double doubt() const;

private:
    struct Walk {
        std::vector<double> phases;  // empty while the antenna does not count
        double doubt = 0;
    };

    void update(Walk& walk, const std::vector<cf32>& products, const std::vector<float>& energies,
                double negligible) const;

    const Grid& grid_;
    std::vector<Walk> walks_;
};

}  // namespace oddm_pce::estimation
