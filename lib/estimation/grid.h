// The Doppler grid on which courses are modelled.
//
// It is twice as fine as the frame's, so its tones can follow any Doppler and, unlike a DFT's, need
// not be periodic. Column k, from -N to N - 1, is the tone of f_k = k / 2N cycles a block.
//
// The constants of this folder that have no closed form are set by the gaps that
// docs/estimation.md measures.
#pragma once

#include <vector>

#include "oddm_pce/waveform/row_dft.h"
#include "scalars.h"

namespace oddm_pce::estimation {

constexpr int kCellsPerBin = 2;
constexpr double kTiny = 1e-30;  // keeps silence from dividing by zero

struct Grid {
    Grid(int block_count, int most_dopplers)
        : blocks(block_count),
          cells(kCellsPerBin * block_count),
          max_dopplers(most_dopplers),
          dft(cells) {
        for (int k = 0; k < cells; ++k) {
            const double angle = M_PI * k / cells;
            gram.push_back(k == 0 ? 1 : std::sin(blocks * angle) / (blocks * std::sin(angle)));
            to_middle.push_back(turn((blocks - 1) / 2.0 * (k < blocks ? k : k - cells) / cells));
        }
    }

    /// Where a DFT puts a column.
    int place(int column) const { return (column + 2 * cells) % cells; }

    int blocks;  ///< N
    int cells;   ///< 2N
    int max_dopplers;
    RowDft dft;                   ///< of 2N points; copy it to use it
    std::vector<double> gram;     ///< [d]: sinc(N f_d) / sinc(f_d), the overlap of tones d apart
    std::vector<cf64> to_middle;  ///< [place]: exp(j 2 pi f_k (N - 1) / 2)
};

}  // namespace oddm_pce::estimation
