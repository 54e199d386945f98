#include "oddm_pce/estimation/noise.h"

#include <algorithm>
#include <vector>

#include "estimation/frames.h"
#include "estimation/grid.h"

namespace oddm_pce::estimation {
namespace {

// A row's weight falls to a quarter once its interference is a tenth of the quietest row's power.
constexpr double kInterferenceDoubt = 10;
// Of the quietest row's power, lest overstated interference leave nothing.
constexpr double kLeastNoiseShare = 0.5;

}  // namespace

void row_powers(const FrameLayout& frame, Span<const cf32> samples, Span<double> powers) {
    const int antennas = antennas_in(frame, samples);
    const std::size_t rows = frame.delay_bins;
    require_size(powers, rows, "the powers");
    std::vector<float> sums(2 * rows);
    for (std::size_t antenna = 0; antenna < static_cast<std::size_t>(antennas); ++antenna) {
        const auto* block = reinterpret_cast<const float*>(
            &samples[antenna * frame.samples() + frame.cyclic_prefix]);
        for (int n = 0; n < frame.doppler_bins; ++n, block += 2 * rows) {
            for (std::size_t i = 0; i < 2 * rows; ++i) sums[i] += block[i] * block[i];
        }
    }
    for (std::size_t row = 0; row < rows; ++row) {
        powers[row] = (double{sums[2 * row]} + sums[2 * row + 1]) / antennas / frame.doppler_bins;
    }
}

void interference_in(Span<const int32_t> rows, Span<const int32_t> delays,
                     Span<const double> energies, Span<const float> variances, Span<double> out) {
    require_size(energies, delays.size(), "the energies");
    require_size(out, rows.size(), "the interference");
    require(!variances.empty(), "each row needs a variance");
    const auto period = static_cast<int64_t>(variances.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
        double sum = 0;
        for (std::size_t l = 0; l < delays.size(); ++l) {
            int64_t source = int64_t{rows[i]} - delays[l];
            if (source < 0 || source >= period) source = (source % period + period) % period;
            sum += energies[l] * variances[source];
        }
        out[i] = sum;
    }
}

double noise_under(Span<const double> powers, Span<const double> interference) {
    require(!powers.empty(), "the noise needs a row to be read from");
    require_size(interference, powers.size(), "the interference");
    const double least = *std::min_element(powers.begin(), powers.end());
    double sum = 0;
    double weights = 0;
    for (std::size_t i = 0; i < powers.size(); ++i) {
        const double doubt = least + kInterferenceDoubt * interference[i] + kTiny;
        sum += (powers[i] - interference[i]) / (doubt * doubt);
        weights += 1 / (doubt * doubt);
    }
    return std::max(sum / weights, kLeastNoiseShare * least);
}

}  // namespace oddm_pce::estimation
