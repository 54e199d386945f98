// The profiles and tones that fit a set of courses.
#pragma once

#include <vector>

#include "estimation/tones.h"

namespace oddm_pce::estimation {

/// Row r has the course sum_q weights[r][q] exp(j 2 pi columns[q] n / 2N).
struct Response {
    std::vector<int> columns;
    Table<cf32> weights;
    double error = 0;                ///< its expected energy, for one antenna
    std::vector<double> energies{};  ///< [row]: the mean over the frame
};

struct Fit {
    Fit(const Grid& grid, RowDft& dft, const cf32* measured, int antennas, int taps);

    /// The rows' weights from those of the profiles, of which each has `width`.
    Table<cf32> spread(const Table<cf32>& weights, int width) const;
    /// Without energies.
    Response response() const;
    /// Each row's mean energy over the frame.
    std::vector<double> energies() const;

    int blocks;
    Cells cells;
    std::vector<Profile> profiles;
    Tones tones;
    Table<cf32> courses;  ///< [profile]: its tones, summed over 2N blocks
};

}  // namespace oddm_pce::estimation
