// The few profiles over delay that make up an antenna's taps.
//
// A path between samples spreads over many taps, too weakly to be seen in most, but in the known
// shape of the pulse. So the taps, each over the root of its noise, are written as a sum of
// orthonormal profiles u_i[l] times their own courses. Each course then has unit noise, and there
// are far fewer of them than taps.
//
// The profiles come from a greedy search (orthogonal least squares) among pulses at every quarter
// of a sample. It takes the pulse whose new part, orthogonal to those taken, has the most power,
// until none has more than noise would give. Single taps are among the pulses, so any channel can
// be written so, whatever its pulse. If single taps alone explain the cells better, they are used.
#pragma once

#include <vector>

#include "estimation/cells.h"

namespace oddm_pce::estimation {

struct Profile {
    int first = 0;             ///< the row of `Cells` at which `shape` starts
    std::vector<float> shape;  ///< u

    /// out = sum_l u[l] rows[l], for rows of `width` values.
    void project(const Table<cf32>& rows, int width, cf32* out) const;

    /// sum_l u[l]^2 values[l]
    template <class T>
    T mean_of(const std::vector<T>& values) const {
        T sum = 0;
        for (std::size_t l = 0; l < shape.size(); ++l)
            sum += shape[l] * shape[l] * values[first + l];
        return sum;
    }
};

/// Those of all antennas.
std::vector<Profile> find_profiles(const Cells& cells);

}  // namespace oddm_pce::estimation
