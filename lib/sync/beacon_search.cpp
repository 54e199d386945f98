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
constexpr std::size_t kBatch = 128;  // cells whose steps fit the first cache
constexpr int kMaxPeriod = 1 << 16;
constexpr int kMaxAntennas = 64;

// The loops are apart, with plain floats, so that the compiler vectorises them.
void add_steps(const float* __restrict y, std::size_t period, std::size_t count,
               float* __restrict re, float* __restrict im, float* __restrict energy) {
    const float* now = y + 2 * period;
    for (std::size_t t = 0; t < count; ++t) {
        const float a = now[2 * t] * y[2 * t] + now[2 * t + 1] * y[2 * t + 1];
        const float b = now[2 * t + 1] * y[2 * t] - now[2 * t] * y[2 * t + 1];
        re[t] += a, im[t] += b, energy[t] += a * a + b * b;
    }
}

void add_scaled(const float* __restrict values, float scale, std::vector<float>& sums) {
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += scale * values[i];
}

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
}

int BeaconSearch::latency() const {
    return (hold_cells_ + word_starts_.back() + word_cells_) * cell_ + period_;
}

std::vector<BeaconSighting> BeaconSearch::push(Span<const cf32> symbols) {
    require(symbols.size() % antennas_ == 0, "each antenna needs as many symbols");
    const std::size_t count = symbols.size() / antennas_;
    std::vector<BeaconSighting> found;
    for (std::size_t at = 0; at < count; at += kBatch * cell_) {
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            const cf32* first = symbols.data() + antenna * count + at;
            symbols_[antenna].insert(symbols_[antenna].end(), first,
                                     first + std::min(kBatch * cell_, count - at));
        }
        const std::size_t held = symbols_[0].size(), period = period_;
        if (held < period + cell_) continue;
        add_cells((held - period) / cell_);
        weigh(found);
    }
    return found;
}

void BeaconSearch::add_cells(std::size_t count) {
    const std::size_t used = count * cell_;
    for (std::vector<float>& part : steps_) part.assign(used, 0);
    for (std::vector<cf32>& held : symbols_) {
        add_steps(reinterpret_cast<const float*>(held.data()), period_, used, steps_[0].data(),
                  steps_[1].data(), steps_[2].data());
        held.erase(held.begin(), held.begin() + used);
    }
    for (std::size_t first = 0; first < used; first += cell_) {
        float re = 0, im = 0, energy = 0;
        for (std::size_t t = first; t < first + cell_; ++t) {
            re += steps_[0][t], im += steps_[1][t], energy += steps_[2][t];
        }
        cells_[0].push_back(re), cells_[1].push_back(im), cells_[2].push_back(energy);
    }
}

void BeaconSearch::weigh(std::vector<BeaconSighting>& found) {
    const int words = static_cast<int>(cells_[0].size()) - word_cells_ + 1;
    const int count = words - word_starts_.back();
    if (count < 1) return;
    for (std::size_t part = 0; part < cells_.size(); ++part) {
        words_[part].assign(words, 0);
        for (int i = 0; i < word_cells_; ++i) add_scaled(&cells_[part][i], 1, words_[part]);
        steps_[part].assign(count, 0);
        for (std::size_t p = 0; p < kSigns.size(); ++p) {
            add_scaled(&words_[part][word_starts_[p]], part < 2 ? kSigns[p] : 1, steps_[part]);
        }
        cells_[part].erase(cells_[part].begin(), cells_[part].begin() + count);
    }
    for (int i = 0; i < count; ++i, ++first_cell_) {
        const float re = steps_[0][i], im = steps_[1][i], energy = steps_[2][i];
        const float power = re * re + im * im;
        if (power > std::max(threshold_, best_.evidence) * energy) {
            best_ = {first_cell_ * cell_, power / energy, std::atan2(im, re)};
        } else if (best_.evidence > 0 && (first_cell_ - hold_cells_) * cell_ >= best_.symbol) {
            found.push_back(best_);
            best_ = {};
        }
    }
}

}  // namespace oddm_pce
