// The smoother's inner loops, on the best instruction set. They need no alignment or padding.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

#include "oddm_pce/span.h"

namespace oddm_pce::estimation {

/// Rows of equal length. The elements start undefined, as clearing them would cost as much as
/// filling them.
template <class T>
class Table {
public:
    Table() = default;
    Table(std::size_t rows, std::size_t columns)
        : size_(rows * columns), columns_(columns), bytes_(new char[size_ * sizeof(T)]) {}

    /// Takes a new shape, in the memory that it has if that is enough.
    void reshape(std::size_t rows, std::size_t columns) {
        if (rows * columns > size_) *this = Table(rows, columns);
        columns_ = columns;
    }

    T* operator[](std::size_t row) const {
        return reinterpret_cast<T*>(bytes_.get()) + row * columns_;
    }
    void clear() const { std::fill_n((*this)[0], size_, T{}); }

private:
    std::size_t size_ = 0;
    std::size_t columns_ = 0;
    std::unique_ptr<char[]> bytes_;
};

inline float* parts(cf32* values) { return reinterpret_cast<float*>(values); }
inline const float* parts(const cf32* values) { return reinterpret_cast<const float*>(values); }

float dot(const float* a, const float* b, int count);

/// sum += factor values
void add_scaled(float* sum, float factor, const float* values, int count);

/// out = sum_i factors[i] rows[i], for `count` rows of `width` values, one after another.
void combine(const float* factors, int count, const float* rows, int width, float* out);

/// highest = max(highest, factor values)
void raise_to(float* highest, float factor, const float* values, int count);

/// The median of values that are not negative, to 2%.
float median(const float* values, int count);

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
