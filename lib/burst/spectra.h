// Short-time spectra, for both stages of the front end.
#pragma once

#include <cstddef>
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

/// This thread's own, for a caller that is done with it on return. Making one takes longer than
/// using it on a short burst.
Analyser& analyser_of(int size);

}  // namespace oddm_pce::spectra
