// Short-time spectra, and the loops over them that both stages of the front end need to be fast.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "oddm_pce/span.h"
#include "oddm_pce/waveform/row_dft.h"

namespace oddm_pce::spectra {

constexpr float kMedianPower = 0.693F;  // of an exponential with mean 1
/// Of the symbol rate, each side of the centre: the flat part of our signal's spectrum.
constexpr double kOwnBand = 0.45;

/// The DFT under a Hann window, with frequency 0 in bin size / 2. The size is even.
class Analyser {
public:
    explicit Analyser(int size);

    int size() const { return static_cast<int>(window_.size() / 2); }
    /// The spectrum of `gain` times the samples from `first` on, which are zero outside their ends.
    Span<cf32> analyse(Span<const cf32> samples, std::ptrdiff_t first, float gain = 1);
    /// Adds the inverse DFT of that spectrum, under the window again, to `out` from `first` on.
    void add_back(Span<cf32> out, std::ptrdiff_t first);

private:
    std::vector<float> window_;  // each value twice, for I and Q
    RowDft dft_;
};

/// |values|^2.
void powers(const cf32* values, std::size_t count, float* out);
/// values *= gains.
void weigh(cf32* values, const float* gains, std::size_t count);
/// sums += values.
void add(const float* values, std::size_t count, float* sums);
/// The value under which `share` of these powers lie, to within 6%.
float quantile(Span<const float> values, double share);
/// The largest magnitude; NaN if there is one.
float peak(Span<const float> values);
/// The highest positive or the lowest negative finite value, or else 0; and how often it occurs.
std::pair<float, std::size_t> extreme(Span<const float> values, bool high);

}  // namespace oddm_pce::spectra
