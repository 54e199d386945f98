#include "estimation/cells.h"

#include <array>
#include <numeric>

namespace oddm_pce::estimation {
namespace {

constexpr double kHannNoiseGain = 1.5;     // the taper 1 - cos has this mean square
constexpr double kMedianPower = M_LN2;     // of an exponential with mean 1
constexpr double kLeastEmptyShare = 0.25;  // of the columns; with fewer, the median is surer
constexpr double kDynamicRange = 1e-7;  // without noise, cells this far below the energy are empty
constexpr double kFramesPerFalseCell = 30;
constexpr double kMedianDoubt = 16;  // a median of few cells is unsure: by this over their number

// A running median of 5 taps ignores two neighbours that paths have raised. Short courses need
// more.
constexpr int kPooledTaps = 5, kMostPooledTaps = 9, kShortCourse = 48;
// Over the root of N: by how much chance can raise a tap's noise above its neighbours', and the
// logarithm of its pooled noise above the quietest tap's.
constexpr double kOwnNoiseDoubt = 4.2, kCautionDoubt = 2;

constexpr int kMargin = kCellsPerBin;  // cells that the taper reads on each side

/// Noise rises steadily towards the data on both sides, so a running median steadies it. A tap that
/// is much noisier than its neighbours, as under a lone data row, stays so.
void pool_noise(const std::vector<double>& own, int blocks, Cells& out) {
    const int pooled = blocks < kShortCourse ? kMostPooledTaps : kPooledTaps;
    const double root = std::sqrt(blocks);
    const double own_share = 1 / (1 + kOwnNoiseDoubt / root);
    for (int first = 0; first < out.antennas * out.taps; first += out.taps) {
        const auto at = [&](int tap) { return own[first + std::clamp(tap, 0, out.taps - 1)]; };
        std::array<double, kMostPooledTaps> window{};  // sorted
        std::fill_n(window.begin(), pooled, at(0));
        for (int tap = -pooled / 2; tap < out.taps; ++tap) {
            const double entering = at(tap + pooled / 2);
            const double leaving = at(tap - pooled / 2 - 1);
            int i = 0;
            while (i + 1 < pooled && window[i] != leaving) ++i;
            for (; i > 0 && window[i - 1] > entering; --i) window[i] = window[i - 1];
            for (; i + 1 < pooled && window[i + 1] < entering; ++i) window[i] = window[i + 1];
            window[i] = entering;
            if (tap < 0) continue;
            out.noise[first + tap] = std::max(window[pooled / 2], own_share * at(tap)) + out.floor;
        }
        const double* noise = &out.noise[first];
        const double quiet =
            *std::min_element(noise, noise + out.taps) * std::exp(kCautionDoubt / root);
        for (int tap = 0; tap < out.taps; ++tap) {
            out.caution[first + tap] =
                noise[tap] > quiet ? std::log(static_cast<float>(noise[tap] / quiet)) : 0;
        }
    }
}

/// To 2%.
float upper_median(const float* values, std::size_t count) {
    return vectors::quantile({values, count}, 0.5 + 0.75 / static_cast<double>(count), 5);
}

float threshold(const Cells& cells, int row) {
    return cells.detection + kCellCaution * cells.caution[row];
}

/// By place: the most by which a cell in or beside that column passes its threshold, as a ratio.
std::vector<float> column_strengths(const Grid& grid, const Cells& cells,
                                    const Table<float>& powers) {
    std::vector<float> own(grid.cells);
    for (int row = 0; row < cells.antennas * cells.taps; ++row) {
        const double needed =
            cells.noise[row] * threshold(cells, row) * (1 + kMedianDoubt / grid.cells);
        raise_to(own.data(), static_cast<float>(1 / needed), powers[row], grid.cells);
    }
    std::vector<float> widened = own;
    raise_to(widened.data(), 1, own.data() + 1, grid.cells - 1);
    raise_to(widened.data() + 1, 1, own.data(), grid.cells - 1);
    widened.front() = std::max(widened.front(), own.back());
    widened.back() = std::max(widened.back(), own.front());
    return widened;
}

std::vector<int> strongest_columns(const Grid& grid, const std::vector<float>& strengths) {
    std::vector<int> columns;
    for (int place = 0; place < grid.cells; ++place) {
        if (strengths[place] > 1)
            columns.push_back(place < grid.blocks ? place : place - grid.cells);
    }
    if (static_cast<int>(columns.size()) > grid.max_dopplers) {
        std::stable_sort(columns.begin(), columns.end(), [&](int a, int b) {
            return strengths[grid.place(a)] > strengths[grid.place(b)];
        });
        columns.resize(grid.max_dopplers);
    }
    std::sort(columns.begin(), columns.end());
    return columns;
}

/// Fills `plain`, `tapered`, `strong` and `test`.
void gather(const Grid& grid, const Table<cf32>& spectra, const Table<float>& powers, Cells& out) {
    const int rows = out.antennas * out.taps;
    const int width = out.width();
    std::vector<int> places(width);
    for (int q = 0; q < width; ++q) places[q] = grid.place(out.columns[q]);
    out.plain = Table<cf32>(rows, width);
    out.tapered = Table<cf32>(rows, width);
    out.test.assign(width, 0);
    for (int row = 0; row < rows; ++row) {
        out.deviations.push_back(std::sqrt(static_cast<float>(out.noise[row])));
        const float scale = 1 / out.deviations[row];
        const auto needed = static_cast<float>(out.noise[row] * threshold(out, row));
        for (int q = 0; q < width; ++q) {
            const cf32* cell = spectra[row] + kMargin + places[q];
            out.plain[row][q] = *cell * scale;
            out.tapered[row][q] = (*cell - (cell[-kMargin] + cell[kMargin]) * 0.5F) * scale;
            if (const float power = powers[row][places[q]]; power > needed) {
                out.test[q] += power;
                out.strong[row] = 1;
            }
        }
    }
    float sum = 0;
    for (float& weight : out.test) sum += weight = std::sqrt(weight);
    if (sum == 0) return out.columns.clear();
    for (float& weight : out.test) weight /= sum;
}

}  // namespace

Cells find_cells(const Grid& grid, RowDft& dft, const cf32* courses, int antennas, int taps) {
    const int rows = antennas * taps;
    const int blocks = grid.blocks;
    const int size = grid.cells;
    Cells out;
    out.antennas = antennas;
    out.taps = taps;
    out.noise.resize(rows);
    out.caution.resize(rows);
    out.strong.resize(rows);
    // An empty cell's power is at most exponential with mean 1.
    out.detection = static_cast<float>(std::log(kFramesPerFalseCell * rows * size));

    // Kept from frame to frame: getting fresh pages from the system would take a third of the time.
    thread_local Table<cf32> spectra;
    thread_local Table<float> tapered;
    thread_local Table<float> powers;
    spectra.reshape(rows, size + 2 * kMargin);
    tapered.reshape(rows, size);
    powers.reshape(rows, size);
    std::vector<double> own(rows);
    double energy = 0;
    std::fill(dft.time().begin(), dft.time().end(), cf32{});
    for (int row = 0; row < rows; ++row) {
        float* padded = parts(dft.time().data());
        vectors::scale(parts(courses + std::ptrdiff_t{row} * blocks), 1.0F / blocks, 2 * blocks,
                       padded);
        energy += dot(padded, padded, 2 * blocks) * blocks;
        dft.forward();
        cf32* spectrum = spectra[row] + kMargin;
        std::copy_n(dft.doppler().data(), size, spectrum);
        std::copy_n(spectrum + size - kMargin, kMargin, spectra[row]);
        std::copy_n(spectrum, kMargin, spectrum + size);
        cell_powers(spectrum, size, tapered[row], powers[row]);
        own[row] = upper_median(tapered[row], size) / (kHannNoiseGain * kMedianPower);
    }
    if (!std::isfinite(energy)) throw std::invalid_argument("the courses must be finite");
    out.floor = kDynamicRange * energy / antennas + kTiny;
    pool_noise(own, blocks, out);

    const std::vector<float> strengths = column_strengths(grid, out, powers);
    std::vector<float> empty(size);
    for (int place = 0; place < size; ++place) empty[place] = strengths[place] <= 1 ? 1 : 0;
    const double count = std::accumulate(empty.begin(), empty.end(), 0.0);
    if (count >= kLeastEmptyShare * size) {
        for (int row = 0; row < rows; ++row) {
            own[row] = dot(tapered[row], empty.data(), size) / (kHannNoiseGain * count);
        }
        pool_noise(own, blocks, out);
    }
    out.columns = strongest_columns(grid, strengths);
    gather(grid, spectra, powers, out);
    return out;
}

}  // namespace oddm_pce::estimation
