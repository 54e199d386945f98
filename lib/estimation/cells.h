// The Dopplers that hold power, and the noise on each tap.
//
// With y[n] a tap's course over the N blocks, whose noise has the variance N s:
//
//     projection   z_k = (1 / N) sum_n y[n] exp(-j 2 pi f_k n), so a cell's noise is s
//     tapered      t_k = z_k - (z_(k-2) + z_(k+2)) / 2, which is z_k under a Hann taper
//     power        P_k = min(|z_k|^2, |t_k|^2) / s
//
// The plain spectrum has the narrow peaks, and the tapered one the low skirts. The noise s is read
// from |t|^2: first from its median, and then from its mean over the empty columns.
#pragma once

#include <cstdint>
#include <vector>

#include "estimation/grid.h"
#include "estimation/loops.h"

namespace oddm_pce::estimation {

/// Mistaking noise for a path costs as much as the noise is strong. A tap's caution is the
/// logarithm of its noise over the quietest tap's: r times the noise makes a false cell r times as
/// costly, and with this factor on the caution r^2 times as rare.
constexpr float kCellCaution = 2;

/// A row is one tap of one antenna, antenna after antenna.
struct Cells {
    int antennas = 0;
    int taps = 0;
    std::vector<int> columns;       ///< those that hold power, ascending; empty if nothing does
    std::vector<double> noise;      ///< [row]: s
    std::vector<float> deviations;  ///< [row]: the root of s
    std::vector<float> caution;     ///< [row]
    std::vector<uint8_t> strong;    ///< [row]: whether it has a cell that is surely real
    double floor = 0;               ///< the part of each s that only limits the dynamic range
    float detection = 0;            ///< without caution, a cell of this power is surely real
    Table<cf32> plain, tapered;     ///< [row][column]: z and t over the root of s
    /// [column]: the root of the strong cells' spectrum, with a sum of 1. A path too weak for its
    /// own cell often has the others' Dopplers, and shows in its power's mean under these weights.
    std::vector<float> test;

    int width() const { return static_cast<int>(columns.size()); }
};

Cells find_cells(const Grid& grid, RowDft& dft, const cf32* courses, int antennas, int taps);

}  // namespace oddm_pce::estimation
