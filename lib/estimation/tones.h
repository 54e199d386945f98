// Each profile's course, as the linear MMSE sum of tones.
//
// With t = n - (N - 1) / 2, and the projections z of cells.h taken about that middle block:
//
//     model        y[n] = sum_k w_k exp(j 2 pi f_k t) + noise
//     Gram matrix  G_ik = sinc(N (f_i - f_k)) / sinc(f_i - f_k)
//     weights      (G + diag(1 / p)) w = z, where p_k is the prior variance of w_k
//     error        sum_k p_k / (1 + 2 p_k), as if the two cells of each Doppler bin were one
//
// The prior mixes a course's own powers, less what noise gives, with the spectrum that all courses
// share. A few paths give each course its own lines, so its own powers lead. Dense scattering gives
// every course the same smooth spectrum, about which its powers only scatter, so that leads.
#pragma once

#include <vector>

#include "estimation/profiles.h"

namespace oddm_pce::estimation {

/// Row r of `Cells` is the sum over profiles i of root(noise[r]) u_i[r] times the course
/// sum_q weights[i][q] exp(j 2 pi f_q n), where q runs over the columns.
struct Tones {
    Table<cf32> weights;
    double error = 0;  ///< its expected energy, for one antenna
};

Tones fit_tones(const Grid& grid, const Cells& cells, const std::vector<Profile>& profiles);

}  // namespace oddm_pce::estimation
