#include "oddm_pce/sync/pilot_search.h"

#include "require.h"
#include "sync/phasors.h"

namespace oddm_pce {
namespace {

using namespace sync;

constexpr int kEchoes = 5;  // of the pilot, summed; weaker ones would add more noise than signal
// Both tests are lenient, as a sighting is then checked over the whole burst. The first only saves
// time on noise.
constexpr double kFoldThreshold =
    3.8;                              // deviations; noise passes in 1% of stretches of 132 columns
constexpr float kPilotThreshold = 7;  // noise passes at one alignment in exp(7), about 1,100
constexpr int kMinBlocks = 4;         // two spares, and two to make a turn

}  // namespace

PilotSearch::PilotSearch(int block, int data_rows, int pilot_row, Span<const cf32> pilot)
    : block_(block), data_rows_(data_rows), pilot_row_(pilot_row), pilot_steps_(steps_of(pilot)) {
    require(data_rows >= 1 && pilot_row >= data_rows && pilot_row < block && pilot.size() >= 2,
            "the pilot needs two samples, and a row after the data");
    pilot_power_ = power(pilot[0]);
}

// The profile is 1 on the data rows and the pilot's power on its row, so a running sum does it.
std::vector<double> PilotSearch::fit(const std::vector<float>& fold) const {
    const double mean = (data_rows_ + pilot_power_) / block_;
    const double norm = std::sqrt(data_rows_ + pilot_power_ * pilot_power_ - block_ * mean * mean);
    const double all = std::accumulate(fold.begin(), fold.end(), 0.0);
    const auto at = [&](int m, int row) { return fold[(m - pilot_row_ + row + block_) % block_]; };
    double data = 0;
    for (int row = 0; row < data_rows_; ++row) data += at(0, row);
    std::vector<double> fits(block_);
    for (int m = 0; m < block_; ++m) {
        fits[m] = (data + pilot_power_ * fold[m] - mean * all) / norm;
        data += static_cast<double>(at(m, data_rows_)) - at(m, 0);
    }
    return fits;
}

std::optional<PilotSighting> PilotSearch::examine(Span<const cf32> symbols, int antennas) const {
    const int all_blocks = static_cast<int>(symbols.size() / block_);
    require(antennas >= 1 && symbols.size() % block_ == 0 && all_blocks % antennas == 0 &&
                all_blocks / antennas >= kMinBlocks,
            "each antenna needs as many whole blocks, and at least 4");
    const int blocks = all_blocks / antennas;
    std::vector<float> fold(block_);
    for (int n = 0; n < all_blocks; ++n) {
        vectors::add_powers(fold.data(), &symbols[static_cast<std::size_t>(n) * block_], block_);
    }
    const std::vector<double> fits = fit(fold);
    const std::vector<int> columns = largest(fits, kEchoes);
    const int best = columns[0];
    const double mean = std::accumulate(fold.begin(), fold.end(), 0.0) / block_;
    if (!(fits[best] > kFoldThreshold * mean / std::sqrt(all_blocks))) return std::nullopt;

    std::vector<cf32> turns(blocks - 3);
    for (const int column : columns) {
        const auto weight =
            static_cast<float>(std::pow(std::max(fits[column] / fits[best], 0.0), 2));
        const int near_best = best + (column - best + block_ + block_ / 2) % block_ - block_ / 2;
        for (int antenna = 0; antenna < antennas; ++antenna) {
            const cf32* echo = symbols.data() + (antenna * blocks + 1) * block_ + near_best;
            for (cf32& turn : turns) {
                turn += weight * times_conj(echo[block_], echo[0]);
                echo += block_;
            }
        }
    }
    std::transform(turns.begin(), turns.end(), turns.begin(), phasor);
    const int overhang = static_cast<int>(turns.size()) - 1;
    std::vector<cf32> padded(pilot_steps_.size() + 2 * overhang);
    std::copy(pilot_steps_.begin(), pilot_steps_.end(), padded.begin() + overhang);
    std::vector<cf32> sums(pilot_steps_.size() + overhang);
    vectors::correlate(padded.data(), turns, sums);
    std::vector<float> agreements(sums.size());
    vectors::powers(sums.data(), sums.size(), agreements.data());
    const int peak = place_of_largest(agreements);
    const float evidence = agreements[peak] / static_cast<float>(turns.size());
    if (!(evidence >= kPilotThreshold)) return std::nullopt;
    const int second_block = peak - overhang;  // its number in the frame
    return PilotSighting{best + (1 - second_block) * block_, evidence};
}

}  // namespace oddm_pce
