#include "oddm_pce/sync/beacon_search.h"

#include <algorithm>
#include <array>
#include <utility>

#include "require.h"
#include "simd_config.h"
#include "vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/beacon_search.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// The parts of q, for `count` symbols rounded up to a whole vector. So all are rounded alike.
void find_steps(const float* y, std::size_t period, std::size_t count, bool add, float* re,
                float* im, float* energy) {
    const hn::ScalableTag<float> d;
    const auto zero = hn::Zero(d);
    for (std::size_t t = 0; t < count; t += hn::Lanes(d)) {
        auto then_re = zero, then_im = zero, now_re = zero, now_im = zero;
        hn::LoadInterleaved2(d, y + 2 * t, then_re, then_im);
        hn::LoadInterleaved2(d, y + 2 * (t + period), now_re, now_im);
        const auto a = hn::MulAdd(now_re, then_re, now_im * then_im);
        const auto b = hn::MulSub(now_im, then_re, now_re * then_im);
        hn::StoreU(a + (add ? hn::LoadU(d, re + t) : zero), d, re + t);
        hn::StoreU(b + (add ? hn::LoadU(d, im + t) : zero), d, im + t);
        hn::StoreU(hn::MulAdd(a, a, b * b) + (add ? hn::LoadU(d, energy + t) : zero), d,
                   energy + t);
    }
}

}  // namespace oddm_pce::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce {
namespace {

constexpr std::array<float, 4> kSigns{1, 1, -1, -1};
// The evidence is taken once a cell. An eighth of a word costs at most 0.5 dB at its peak.
constexpr int kCellsPerWord = 8;
// A beacon also gives lesser peaks up to 3 periods from its own. The next is at least 5 away.
constexpr double kHoldPeriods = 3.5;
constexpr std::size_t kBatch = 192;  // cells whose steps fit the first cache
constexpr int kMaxPeriod = 1 << 16;
constexpr int kMaxAntennas = 64;

constexpr std::size_t kWidestVector = 16;

HWY_EXPORT(find_steps);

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
            const float* first = parts(&symbols[antenna * count + at]);
            symbols_[antenna].insert(symbols_[antenna].end(), first,
                                     first + 2 * std::min(kBatch * cell_, count - at));
        }
        const std::size_t held = symbols_[0].size() / 2, period = period_;
        if (held < period + cell_) continue;
        add_cells((held - period) / cell_);
        weigh(found);
    }
    return found;
}

void BeaconSearch::add_cells(std::size_t count) {
    const std::size_t used = count * cell_;
    for (std::vector<float>& part : steps_)
        part.resize(std::max(part.size(), used + kWidestVector));
    for (std::vector<float>& held : symbols_) {
        held.resize(held.size() + 2 * kWidestVector);
        HWY_DYNAMIC_DISPATCH(find_steps)
        (held.data(), period_, used, &held != symbols_.data(), steps_[0].data(), steps_[1].data(),
         steps_[2].data());
        held.resize(held.size() - 2 * kWidestVector);
        held.erase(held.begin(), held.begin() + 2 * used);
    }
    for (std::size_t part = 0; part < cells_.size(); ++part) {
        vectors::sum_groups(steps_[part].data(), cell_, count);
        cells_[part].insert(cells_[part].end(), steps_[part].begin(), steps_[part].begin() + count);
    }
}

void BeaconSearch::weigh(std::vector<BeaconSighting>& found) {
    const int words = static_cast<int>(cells_[0].size()) - word_cells_ + 1;
    const int count = words - word_starts_.back();
    if (count < 1) return;
    for (std::size_t part = 0; part < cells_.size(); ++part) {
        words_.assign(cells_[part].begin(), cells_[part].begin() + words);
        for (int i = 1; i < word_cells_; ++i) vectors::add(words_.data(), &cells_[part][i], words);
        sums_[part].assign(words_.begin(), words_.begin() + count);
        for (std::size_t p = 1; p < kSigns.size(); ++p) {
            vectors::add_scaled(sums_[part].data(), part < 2 ? kSigns[p] : 1,
                                &words_[word_starts_[p]], count);
        }
        cells_[part].erase(cells_[part].begin(), cells_[part].begin() + count);
    }
    const int64_t first = std::exchange(first_cell_, first_cell_ + count);
    const float *res = sums_[0].data(), *ims = sums_[1].data(), *energies = sums_[2].data();
    int passing = 0;  // counted apart, as this loop vectorises and mostly finds none
    for (int i = 0; i < count; ++i)
        passing += res[i] * res[i] + ims[i] * ims[i] > threshold_ * energies[i] ? 1 : 0;
    for (int i = 0; i < count && (passing > 0 || best_.evidence > 0); ++i) {
        const float re = res[i], im = ims[i], energy = energies[i];
        const float power = re * re + im * im;
        if (power > std::max(threshold_, best_.evidence) * energy) {
            best_ = {(first + i) * cell_, power / energy, std::atan2(im, re)};
        } else if (best_.evidence > 0 && (first + i - hold_cells_) * cell_ >= best_.symbol) {
            found.push_back(best_);
            best_ = {};
        }
    }
}

}  // namespace oddm_pce
#endif
