// Spots the beacons of format 2 bursts in a stream of symbols, whatever the carrier and the echoes.
//
// A beacon repeats one word 5 times, `period` symbols apart, with the signs + + + - +. So with
//     q[t] = y[t + period] conj(y[t]),   Q[p] = the sum of q over the word in period p,
// the evidence |Q[0] + Q[1] - Q[2] - Q[3]|^2 / sum |q|^2 grows with the word's length. On noise it
// is exponential with mean 1, and a steady tone cancels. The sum's angle is the carrier's turn in
// a period.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "oddm_pce/span.h"

namespace oddm_pce {

struct BeaconSighting {
    int64_t symbol = 0;  ///< where the first word begins, to within a few tenths of its length
    float evidence = 0;
    float turn = 0;  ///< radians a period
};

class BeaconSearch {
public:
    BeaconSearch(int period, int word, int antennas, float threshold);

    /// Takes the next symbols, antenna after antenna. The result does not depend on the cuts.
    std::vector<BeaconSighting> push(Span<const cf32> symbols);

    /// A sighting is returned, at the latest, once this many symbols from its own are in.
    int latency() const;

private:
    using Parts = std::array<std::vector<float>, 3>;  // of q: real, imaginary, squared magnitude

    void add_cells(std::size_t count);
    void weigh(std::vector<BeaconSighting>& found);

    int period_, antennas_;
    float threshold_;
    int cell_, word_cells_, hold_cells_;
    std::vector<int> word_starts_;             // in cells
    std::vector<std::vector<float>> symbols_;  // [antenna]: I and Q, not yet summed into cells
    Parts cells_;                              // their sums, from `first_cell_` on
    Parts steps_, sums_;                       // scratch
    std::vector<float> words_;                 // scratch
    int64_t first_cell_ = 0;
    BeaconSighting best_;
};

}  // namespace oddm_pce
