// Complex arithmetic, written out since std::complex's product does not vectorise.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "oddm_pce/span.h"

namespace oddm_pce::sync {

constexpr double kTwoPi = 6.283185307179586;
constexpr float kTiny = 1e-30F;  // keeps silence from dividing by zero
constexpr int kHalves = 2;  // power has twice the signal's bandwidth, so needs two samples a symbol

inline cf32 times(cf32 a, cf32 b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// a conj(b)
inline cf32 times_conj(cf32 a, cf32 b) { return times(a, std::conj(b)); }

inline float power(cf32 a) { return a.real() * a.real() + a.imag() * a.imag(); }

inline cf32 phasor(cf32 a) { return power(a) > kTiny ? a / std::sqrt(power(a)) : cf32{}; }

/// out[d] += sum_i y[i + d] conj(word[i])
inline void correlate(const cf32* y, Span<const cf32> word, Span<cf32> out) {
    float* __restrict sums = reinterpret_cast<float*>(out.data());
    for (std::size_t i = 0; i < word.size(); ++i) {
        const float re = word[i].real(), im = word[i].imag();
        const float* __restrict from = reinterpret_cast<const float*>(y + i);
        for (std::size_t d = 0; d < 2 * out.size(); d += 2) {
            sums[d] += from[d] * re + from[d + 1] * im;
            sums[d + 1] += from[d + 1] * re - from[d] * im;
        }
    }
}

/// The places of the `count` largest values, the largest first.
template <class T>
std::vector<int> largest(const std::vector<T>& values, std::size_t count) {
    std::vector<int> order(values.size());
    std::iota(order.begin(), order.end(), 0);
    const auto end = order.begin() + std::min(count, order.size());
    // NaN ranks last, so that the order is a strict one.
    const auto rank = [&](int i) { return std::isnan(values[i]) ? -INFINITY : values[i]; };
    std::partial_sort(order.begin(), end, order.end(),
                      [&](int a, int b) { return rank(a) > rank(b); });
    order.erase(end, order.end());
    return order;
}

template <class T>
int place_of_largest(const std::vector<T>& values) {
    return static_cast<int>(std::max_element(values.begin(), values.end()) - values.begin());
}

/// A pilot's turn from each block to the next, with unit magnitude.
inline std::vector<cf32> steps_of(Span<const cf32> pilot) {
    std::vector<cf32> steps;
    for (std::size_t n = 1; n < pilot.size(); ++n) {
        steps.push_back(phasor(times_conj(pilot[n], pilot[n - 1])));
    }
    return steps;
}

}  // namespace oddm_pce::sync
