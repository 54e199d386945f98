// Loops over plain arrays, on the best instruction set. They need no alignment or padding, and an
// output may be one of the inputs only where that is stated.
#pragma once

#include <cstddef>
#include <utility>

#include "scalars.h"

namespace oddm_pce::vectors {

float dot(const float* a, const float* b, std::size_t count);

/// sums += factor values
void add_scaled(float* sums, float factor, const float* values, std::size_t count);
inline void add(float* sums, const float* values, std::size_t count) {
    add_scaled(sums, 1, values, count);
}

/// out = factor values. It may be `values`.
void scale(const float* values, float factor, std::size_t count, float* out);

/// out = factor a b
void multiply(const float* a, const float* b, float factor, std::size_t count, float* out);

/// values *= gains
void weigh(cf32* values, const float* gains, std::size_t count);

/// out = a b
void multiply(const cf32* a, const cf32* b, std::size_t count, cf32* out);

/// sums += factor values
void add_scaled(cf32* sums, cf32 factor, const cf32* values, std::size_t count);

/// out = factor a conj(b). It may be `b`.
void multiply_conj(const cf32* a, const cf32* b, cf32 factor, std::size_t count, cf32* out);

/// out = |values|^2
void powers(const cf32* values, std::size_t count, float* out);

/// sums += |values|^2
void add_powers(float* sums, const cf32* values, std::size_t count);

/// Overwrites the first `groups` values with the sums of that many groups of `size`.
void sum_groups(float* values, std::size_t size, std::size_t groups);

/// out[d] = sum_i y[i + d] conj(word[i])
void correlate(const cf32* y, Span<const cf32> word, Span<cf32> out);

/// The value under which `share` of these lie. None is negative. It is right to `mantissa_bits`
/// of at most 7: 3 give 6%, and 5 give 2%.
float quantile(Span<const float> values, double share, int mantissa_bits = 3);

/// The largest magnitude; NaN if there is one.
float peak(Span<const float> values);

/// The highest positive or the lowest negative finite value, or else 0; and how often it occurs.
std::pair<float, std::size_t> extreme(Span<const float> values, bool high);

}  // namespace oddm_pce::vectors
