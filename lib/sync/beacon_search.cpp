#include "oddm_pce/sync/beacon_search.h"

#include <algorithm>
#include <array>

#include "require.h"

namespace oddm_pce {
namespace {

constexpr std::array<float, 4> kSigns{1, 1, -1, -1};
// The evidence is taken once a cell. An eighth of a word costs at most 0.5 dB at its peak.
constexpr int kCellsPerWord = 8;
// A beacon also gives lesser peaks up to 3 periods from its own. The next is at least 5 away.
constexpr double kHoldPeriods = 3.5;
constexpr int kRing = 128;  // cells: more than the 3 periods and a word that one sum spans
constexpr int kMaxPeriod = 1 << 16;
constexpr int kMaxAntennas = 64;

}  // namespace

BeaconSearch::BeaconSearch(int period, int word, int antennas, float threshold)
    : period_(period), antennas_(antennas), threshold_(threshold), cell_(word / kCellsPerWord) {
    require(
        word >= 4 * kCellsPerWord && period >= word && period <= kMaxPeriod && period <= 3 * word,
        "a beacon's word must be from a third of its period to all of it, and 32 symbols");
    require(antennas >= 1 && antennas <= kMaxAntennas, "there must be from 1 to 64 antennas");
    word_cells_ = word / cell_;
    hold_cells_ = static_cast<int>(kHoldPeriods * period / cell_);
    for (int p = 0; p < static_cast<int>(kSigns.size()); ++p) {
        word_starts_.push_back((p * period + cell_ / 2) / cell_);
    }
    symbols_.resize(antennas);
    cells_.resize(kRing);
}

int BeaconSearch::latency() const {
    return (hold_cells_ + word_starts_.back() + word_cells_) * cell_ + period_;
}

std::vector<BeaconSighting> BeaconSearch::push(Span<const cf32> symbols) {
    require(symbols.size() % antennas_ == 0, "each antenna needs as many symbols");
    const std::size_t count = symbols.size() / antennas_;
    for (int antenna = 0; antenna < antennas_; ++antenna) {
        const cf32* first = symbols.data() + antenna * count;
        symbols_[antenna].insert(symbols_[antenna].end(), first, first + count);
    }
    std::vector<BeaconSighting> found;
    std::size_t used = 0;
    for (; used + period_ + cell_ <= symbols_[0].size(); used += cell_) {
        float re = 0, im = 0, energy = 0;
        for (const std::vector<cf32>& held : symbols_) {
            for (std::size_t t = used; t < used + cell_; ++t) {
                const cf32 now = held[t + period_], before = held[t];
                const float x = now.real() * before.real() + now.imag() * before.imag();
                const float y = now.imag() * before.real() - now.real() * before.imag();
                re += x, im += y, energy += x * x + y * y;
            }
        }
        cells_[next_cell_++ % kRing] = {{re, im}, energy};
        const int64_t first_cell = next_cell_ - word_starts_.back() - word_cells_;
        if (first_cell >= 0) weigh(first_cell, found);
    }
    for (std::vector<cf32>& held : symbols_) held.erase(held.begin(), held.begin() + used);
    return found;
}

void BeaconSearch::weigh(int64_t first_cell, std::vector<BeaconSighting>& found) {
    cf32 sum = 0;
    float energy = 0;
    for (std::size_t p = 0; p < kSigns.size(); ++p) {
        for (int i = 0; i < word_cells_; ++i) {
            const Cell& cell =
                cells_[static_cast<uint64_t>(first_cell + word_starts_[p] + i) % kRing];
            sum += kSigns[p] * cell.sum;
            energy += cell.energy;
        }
    }
    const float power = sum.real() * sum.real() + sum.imag() * sum.imag();
    if (power > std::max(threshold_, best_.evidence) * energy) {
        best_ = {first_cell * cell_, power / energy, std::arg(sum)};
    } else if (best_.evidence > 0 && first_cell >= best_.symbol / cell_ + hold_cells_) {
        found.push_back(best_);
        best_ = {};
    }
}

}  // namespace oddm_pce
