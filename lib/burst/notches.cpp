// Q is a cell's power over its window's level. That is the mean which the median of our own band
// implies, or the median of all windows' levels if that is more. So fading, a step in gain and a
// wide pulse do not stand out.
//
// Steady frequencies are tested, then ever larger neighbourhoods. With n cells, of which c move as
// one, noise exceeds this sum about as rarely as a Gaussian exceeds z deviations:
//
//     limit = n + z sqrt(c n) + c z^2 / 3
//
// A cell whose neighbourhood passes margin times the limit gets the Wiener gain 1 / mean(Q), and
// counts as Q = 1 from then on. So a strong signal's notch is no wider than it need be.
//
// A carrier is best cut with a long window, and a hopper or a chirp with a short one. The window
// is the one in which the fewest cells stand out.
#include "oddm_pce/burst/notches.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "burst/spectra.h"
#include "require.h"
#include "table.h"
#include "vectors.h"

namespace oddm_pce {
namespace {

// Windows, in symbols. In a longer one than the first, a repeated sync word would show as lines.
constexpr int kFirstWindow = 256, kShortestWindow = 32, kLongestWindow = 2048;
constexpr std::size_t kLeastWindows = 4;   // side by side in the samples
constexpr int kOverlap = 4;                // windows over each sample
constexpr float kWindowSquares = 1.5F;     // their squares' sum
constexpr float kDeviations = 5;           // once in 3 million cells
constexpr float kHannCorrelation = 1.94F;  // c along frequency, and along time with that overlap
constexpr float kStandsOut = 8;            // times the level, at which a cell counts half
constexpr float kTaken = 2;           // times the margin: noise gets there in 1 window of 7 at most
constexpr float kLeastLevel = 1e-9F;  // for samples without noise
constexpr int kWideBandShare = 128;   // of the symbol rate, each side: the widest neighbourhood

/// The powers of short-time spectra, each over what was expected of it.
class Spectrogram {
public:
    Spectrogram(Span<const cf32> samples, const NotchConfig& config, int bins, bool overlapping)
        : size(bins),
          hop(overlapping ? size / kOverlap : size),
          start(overlapping ? hop - size : 0),
          rows(static_cast<int>((samples.size() - (overlapping ? start + 1 - hop : 0)) / hop)),
          own_(static_cast<int>(spectra::kOwnBand * size / config.samples_per_symbol)),
          cells_(rows, size) {
        spectra::Analyser& analyser = spectra::analyser_of(size);
        const float unitary = 1 / std::sqrt(static_cast<float>(size));
        for (int j = 0; j < rows; ++j) {
            const std::ptrdiff_t first = start + std::ptrdiff_t{j} * hop;
            vectors::powers(analyser.analyse(samples, first, unitary).data(), size, row(j));
            if (!config.expected.empty()) flatten(j, first, samples.size(), config);
        }
    }

    float* row(int j) { return cells_[j]; }

    /// Turns the powers into Q. Returns the median of the windows' levels.
    float normalise() {
        std::vector<float> levels(rows);
        for (int j = 0; j < rows; ++j) {
            levels[j] = vectors::quantile(own_band(j), 0.5) / spectra::kMedianPower;
        }
        const float usual = std::max(vectors::quantile(levels, 0.5), kLeastLevel);
        for (int j = 0; j < rows; ++j) {
            vectors::scale(row(j), 1 / std::max(levels[j], usual), size, row(j));
        }
        return usual;
    }

    /// A soft count of the share of our own band that lies well above `level`.
    double crowding(float level) {
        std::vector<float> sums(own_band(0).size());
        for (int j = 0; j < rows; ++j) {
            const float* powers = own_band(j).data();
            for (std::size_t k = 0; k < sums.size(); ++k) {
                sums[k] += powers[k] / (powers[k] + kStandsOut * level);
            }
        }
        return std::accumulate(sums.begin(), sums.end(), 0.0) / rows / (2 * own_ + 1);
    }

    const int size, hop, start, rows;

private:
    Span<const float> own_band(int j) {
        return {row(j) + size / 2 - own_, static_cast<std::size_t>(2 * own_ + 1)};
    }

    /// Divides by the expected level over the window's middle half.
    void flatten(int j, std::ptrdiff_t first, std::size_t length, const NotchConfig& config) {
        const int bins = config.expected_bins;
        const auto times = static_cast<std::ptrdiff_t>(config.expected.size() / bins);
        const auto time_of = [&](int place) {
            const auto time = (first + place) * times / static_cast<std::ptrdiff_t>(length);
            return std::clamp<std::ptrdiff_t>(time, 0, times - 1);
        };
        const std::ptrdiff_t low = time_of(size / 4);
        const std::ptrdiff_t high = time_of(3 * size / 4);
        std::vector<float> sums(bins);
        for (auto t = low; t <= high; ++t)
            vectors::add(sums.data(), &config.expected[t * bins], bins);
        for (float& sum : sums) sum = static_cast<float>(high - low + 1) / sum;
        const float stride = static_cast<float>(bins) / static_cast<float>(size);
        float* powers = row(j);
        for (int k = 0; k < size; ++k)
            powers[k] *= sums[static_cast<int>(static_cast<float>(k) * stride)];
    }

    const int own_;
    Table<float> cells_;
};

/// Tests the neighbourhoods of a normalised spectrogram.
class Tests {
public:
    Tests(Spectrogram& cells, const NotchConfig& config) : cells_(cells), margin_(config.margin) {
        const bool overlapping = cells.hop < cells.size;
        correlation_ = kHannCorrelation * (overlapping ? kHannCorrelation : 1);
        if (overlapping) test_steady();
        test_around(overlapping ? 1 : 0, 1);
        test_around(overlapping ? kOverlap : 1, 3);
        test_throughout(0);
        test_throughout(std::max(2, cells.size / config.samples_per_symbol / kWideBandShare));
    }

    std::vector<float> gains;  // empty if nothing stands out

private:
    void test_around(int rows, int bins) {
        std::vector<int> changed;
        for (int j = 0; j < cells_.rows; ++j) {
            if (!average(std::max(j - rows, 0), std::min(j + rows + 1, cells_.rows), bins))
                continue;
            cut(j);
            changed.push_back(j);
        }
        for (const int j : changed) forget(j);
    }

    /// A frequency that is taken most of the time is notched alone, sparing its neighbours.
    void test_steady() {
        if (!average(0, cells_.rows, 0)) return;
        std::vector<int> taken(cells_.size);
        const float least = kTaken * margin_;
        for (int j = 0; j < cells_.rows; ++j) {
            const float* cells = cells_.row(j);
            for (std::size_t k = 0; k < taken.size(); ++k) taken[k] += cells[k] > least ? 1 : 0;
        }
        for (std::size_t k = 0; k < taken.size(); ++k) {
            if (3 * taken[k] < 2 * cells_.rows) wiener_[k] = 1;
        }
        if (*std::min_element(wiener_.begin(), wiener_.end()) < 1) cut_throughout();
    }

    void test_throughout(int bins) {
        if (average(0, cells_.rows, bins)) cut_throughout();
    }

    void cut_throughout() {
        for (int j = 0; j < cells_.rows; ++j) {
            cut(j);
            forget(j);
        }
    }

    /// Leaves the gains that these rows call for in `wiener_`, if any is under 1.
    bool average(int first, int end, int bins) {
        const int size = cells_.size;
        columns_.resize(size + 2 * bins);
        float* columns = &columns_[bins];
        std::copy_n(cells_.row(first), size, columns);
        for (int j = first + 1; j < end; ++j) vectors::add(columns, cells_.row(j), size);
        std::copy_n(columns + size - bins, bins, columns - bins);
        std::copy_n(columns, bins, columns + size);
        wiener_.assign(columns - bins, columns - bins + size);
        for (int k = 1 - bins; k <= bins; ++k) vectors::add(wiener_.data(), columns + k, size);

        const auto count = static_cast<float>((end - first) * (2 * bins + 1));
        const float limit = margin_ * (count + kDeviations * std::sqrt(correlation_ * count) +
                                       correlation_ * kDeviations * kDeviations / 3);
        if (vectors::peak(wiener_) <= limit) return false;
        for (float& sum : wiener_) sum = sum > limit ? count / sum : 1;
        return true;
    }

    void cut(int j) {
        if (gains.empty()) gains.assign(static_cast<std::size_t>(cells_.rows) * cells_.size, 1);
        float* row = &gains[static_cast<std::size_t>(j) * cells_.size];
        for (int k = 0; k < cells_.size; ++k) row[k] = std::min(row[k], wiener_[k]);
    }

    void forget(int j) {
        const float* row = &gains[static_cast<std::size_t>(j) * cells_.size];
        float* cells = cells_.row(j);
        for (int k = 0, size = cells_.size; k < size; ++k) {
            const float power = cells[k];
            cells[k] = row[k] < 1 ? 1 : power;
        }
    }

    Spectrogram& cells_;
    float margin_, correlation_ = 0;
    std::vector<float> columns_, wiener_;
};

/// The power of two that holds these symbols.
int window_size(int symbols, const NotchConfig& config) {
    int size = symbols;
    while (3 * size < 2 * symbols * config.samples_per_symbol) size *= 2;
    return size;
}

int best_size(Span<const cf32> samples, const NotchConfig& config, int first, float level) {
    const int shortest = window_size(kShortestWindow, config);
    const auto longest =
        std::min<std::size_t>(window_size(kLongestWindow, config), samples.size() / kLeastWindows);
    int best = first;
    double least = Spectrogram(samples, config, first, false).crowding(level);
    for (const bool longer : {true, false}) {
        for (int size = longer ? 2 * first : first / 2;
             best == (longer ? size / 2 : 2 * size) && size >= shortest &&
             size <= static_cast<int>(longest);
             size = longer ? 2 * size : size / 2) {
            const double crowding = Spectrogram(samples, config, size, false).crowding(level);
            if (crowding < least) best = size;
            least = std::min(least, crowding);
        }
    }
    return best;
}

}  // namespace

Notches::Notches(Span<const cf32> samples, const NotchConfig& config) : length_(samples.size()) {
    require(config.samples_per_symbol >= 1 && config.samples_per_symbol <= 1024,
            "a symbol has from 1 to 1024 samples");
    require(config.margin >= 1, "the margin is at least 1");
    require(config.expected_bins >= 1 && config.expected.size() % config.expected_bins == 0 &&
                std::all_of(config.expected.begin(), config.expected.end(),
                            [](float level) { return level > 0; }),
            "the expected levels are whole rows of positive numbers");
    int first = window_size(kFirstWindow, config);
    while (first * kLeastWindows > samples.size()) first /= 2;
    if (first < window_size(kShortestWindow, config)) return;

    // Windows side by side are a quarter of the work, and in clean air they are all of it.
    Spectrogram glance(samples, config, first, false);
    const float level = glance.normalise();
    if (Tests(glance, config).gains.empty()) return;
    size_ = best_size(samples, config, first, level);
    Spectrogram cells(samples, config, size_, true);
    cells.normalise();
    gains_ = Tests(cells, config).gains;
}

void Notches::apply(Span<cf32> samples) const {
    if (empty()) return;
    require_size(samples, length_, "the samples");
    // What the notches hold is taken off, so a window without one needs no work.
    std::vector<cf32> taken(length_);
    std::vector<float> losses(size_);
    spectra::Analyser& analyser = spectra::analyser_of(size_);
    const float gain = -1 / (kWindowSquares * static_cast<float>(size_));
    const int hop = size_ / kOverlap;
    std::ptrdiff_t first = hop - size_;
    for (std::size_t at = 0; at < gains_.size(); at += size_, first += hop) {
        for (int k = 0; k < size_; ++k) losses[k] = 1 - gains_[at + k];
        if (vectors::peak(losses) == 0) continue;
        vectors::weigh(analyser.analyse(samples, first, gain).data(), losses.data(), size_);
        analyser.add_back(taken, first);
    }
    for (std::size_t t = 0; t < length_; ++t) samples[t] += taken[t];
}

std::vector<float> Notches::losses() const {
    if (empty()) return {};
    std::vector<float> sums(size_);
    for (std::size_t at = 0; at < gains_.size(); at += size_) {
        vectors::add(sums.data(), &gains_[at], size_);
    }
    const std::size_t rows = gains_.size() / size_;
    for (float& sum : sums) sum = 1 - sum / static_cast<float>(rows);
    return sums;
}

}  // namespace oddm_pce
