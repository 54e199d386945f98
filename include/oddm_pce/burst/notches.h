// Removes what stands out in frequency, for as long as it lasts.
#pragma once

#include <vector>

#include "oddm_pce/span.h"

namespace oddm_pce {

struct NotchConfig {
    int samples_per_symbol = 2;
    /// The factor by which the wanted signal's spectrum may exceed its expected level.
    float margin = 10;
    /// That level but for a factor, or nothing if it is flat: rows at even times over the samples,
    /// each of `expected_bins` frequencies from minus half the sample rate upwards.
    Span<const float> expected{};
    int expected_bins = 1;
};

/// A gain for each cell of a short-time spectrum. Immutable, so threads may share one.
class Notches {
public:
    Notches() = default;
    /// Finds them in finite samples of a power near 1.
    Notches(Span<const cf32> samples, const NotchConfig& config);

    bool empty() const { return gains_.empty(); }
    /// Cuts them into these or any other samples of that length.
    void apply(Span<cf32> samples) const;
    /// The mean of 1 - gain at each frequency, from minus half the sample rate upwards.
    std::vector<float> losses() const;

private:
    std::size_t length_ = 0;
    int size_ = 0;
    std::vector<float> gains_;  // [window][bin]
};

}  // namespace oddm_pce
