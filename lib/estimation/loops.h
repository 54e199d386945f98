// The smoother's own inner loops, on the best instruction set. They need no alignment or padding.
#pragma once

#include "table.h"
#include "vectors.h"

namespace oddm_pce::estimation {

using vectors::add_scaled;
using vectors::dot;

/// out = sum_i factors[i] rows[i], for `count` rows of `width` values, one after another.
void combine(const float* factors, int count, const float* rows, int width, float* out);

/// highest = max(highest, factor values)
void raise_to(float* highest, float factor, const float* values, int count);

/// With t[k] = s[k] - (s[k - 2] + s[k + 2]) / 2: tapered = |t|^2 and least = min(|s|^2, |t|^2).
/// `spectrum` needs two more elements on each side.
void cell_powers(const cf32* spectrum, int count, float* tapered, float* least);

struct PowerSummary {
    float weighted;  ///< the sum of weights[k] |values[k]|^2
    float peak;      ///< the largest |values[k]|^2
};
PowerSummary summarise(const cf32* values, const float* weights, int count);

/// Solves A x = b for a positive definite A and two b. Row i of `system` holds row i of A, of which
/// only the upper triangle is read, and then element i of each b, which x replaces.
void solve_pair(double* system, int size);

}  // namespace oddm_pce::estimation
