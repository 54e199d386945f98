// What the stages of the search and the synchroniser share.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "vectors.h"

namespace oddm_pce::sync {

constexpr float kTiny = 1e-30F;  // keeps silence from dividing by zero
constexpr int kHalves = 2;  // power has twice the signal's bandwidth, so needs two samples a symbol

inline cf32 phasor(cf32 a) { return power(a) > kTiny ? a / std::sqrt(power(a)) : cf32{}; }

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
