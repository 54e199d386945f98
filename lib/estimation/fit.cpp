#include "estimation/fit.h"

namespace oddm_pce::estimation {

Fit::Fit(const Grid& grid, RowDft& dft, const cf32* measured, int antennas, int taps)
    : blocks(grid.blocks),
      cells(find_cells(grid, dft, measured, antennas, taps)),
      profiles(find_profiles(cells)),
      tones(fit_tones(grid, cells, profiles)),
      courses(profiles.size(), grid.cells) {
    std::fill(dft.doppler().begin(), dft.doppler().end(), cf32{});
    for (std::size_t i = 0; i < profiles.size(); ++i) {
        for (int q = 0; q < cells.width(); ++q) {
            dft.doppler()[grid.place(cells.columns[q])] = tones.weights[i][q];
        }
        dft.inverse();
        std::copy_n(dft.time().data(), grid.cells, courses[i]);
    }
}

Table<cf32> Fit::spread(const Table<cf32>& weights, int width) const {
    Table<cf32> out(cells.noise.size(), width);
    out.clear();
    for (std::size_t i = 0; i < profiles.size(); ++i) {
        for (std::size_t l = 0; l < profiles[i].shape.size(); ++l) {
            const std::size_t row = profiles[i].first + l;
            add_scaled(parts(out[row]), profiles[i].shape[l] * cells.deviations[row],
                       parts(weights[i]), 2 * width);
        }
    }
    return out;
}

Response Fit::response() const {
    return {cells.columns, spread(tones.weights, cells.width()), tones.error};
}

// A row's is its noise times sum_ij u_i u_j mean_n Re(c_i[n] conj(c_j[n])), for the courses c.
// Profiles that overlap cover the same rows.
std::vector<double> Fit::energies() const {
    std::vector<double> out(cells.noise.size());
    for (std::size_t i = 0; i < profiles.size(); ++i) {
        const Profile& one = profiles[i];
        for (std::size_t j = i; j < profiles.size() && profiles[j].first == one.first; ++j) {
            const double shared = dot(parts(courses[i]), parts(courses[j]), 2 * blocks) *
                                  (i == j ? 1.0 : 2.0) / blocks;
            for (std::size_t l = 0; l < one.shape.size(); ++l) {
                out[one.first + l] += shared * one.shape[l] * profiles[j].shape[l];
            }
        }
    }
    for (std::size_t row = 0; row < out.size(); ++row) {
        out[row] = std::max(out[row], 0.0) * cells.noise[row];
    }
    return out;
}

}  // namespace oddm_pce::estimation
