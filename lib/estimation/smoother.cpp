#include "oddm_pce/estimation/smoother.h"

#include <numeric>

#include "estimation/phase.h"
#include "estimation/trimming.h"
#include "receiver/flush_denormals.h"
#include "require.h"

namespace oddm_pce::estimation {
namespace {

constexpr int kMaxBlocks = 1 << 22;
constexpr std::size_t kMaxSamples = std::size_t{1} << 29;
constexpr double kTrimmedShare = 0.06;  // of the error that the estimate has anyway

std::vector<double> course_variances(const Cells& cells, int blocks) {
    std::vector<double> variances(cells.taps);
    for (int row = 0; row < cells.antennas * cells.taps; ++row) {
        variances[row % cells.taps] += (cells.noise[row] - cells.floor) * blocks / cells.antennas;
    }
    return variances;
}

/// Fills in the chosen taps and columns, with time counted from the frame's first sample.
void write(const Grid& grid, const Measurement& measurement, const Response& response,
           const std::vector<int>& taps, const std::vector<int>& columns, Estimate& out) {
    const std::size_t searched = measurement.times.size();
    const std::size_t antennas = response.energies.size() / searched;
    const double spacing = 1.0 / grid.cells / measurement.period;
    for (const int q : columns) out.dopplers.push_back(response.columns[q] * spacing);
    out.weights.resize(antennas * taps.size() * columns.size());
    for (std::size_t l = 0; l < taps.size(); ++l) {
        out.delays.push_back(measurement.first_delay + taps[l]);
        out.energies.push_back(0);
        for (std::size_t row = taps[l]; row < antennas * searched; row += searched) {
            out.energies[l] += response.energies[row] / static_cast<double>(antennas);
        }
        const double cycles = -spacing * measurement.times[taps[l]];
        const cf64 step = turn(cycles);
        cf64 back;
        for (std::size_t q = 0; q < columns.size(); ++q) {
            const int column = response.columns[columns[q]];
            const bool follows = q > 0 && column == response.columns[columns[q - 1]] + 1;
            back = follows ? back * step : turn(cycles * column);
            for (std::size_t a = 0; a < antennas; ++a) {
                out.weights[(a * taps.size() + l) * columns.size() + q] =
                    cf64(response.weights[a * searched + taps[l]][columns[q]]) * back;
            }
        }
    }
    out.error = response.error;
}

}  // namespace

Smoother::Smoother(int blocks, int max_dopplers) {
    require(blocks >= 2 && blocks <= kMaxBlocks, "a course has from 2 to 2^22 samples");
    require(max_dopplers >= 1, "an estimate needs room for a Doppler");
    grid_ = std::make_shared<const Grid>(blocks, max_dopplers);
}

int Smoother::blocks() const { return grid_->blocks; }

Estimate Smoother::smooth(const Measurement& measurement, double negligible) const {
    const Grid& grid = *grid_;
    const std::size_t each = measurement.times.size() * grid.blocks;
    const std::size_t size = measurement.courses.size();
    require(each > 0 && size > 0 && size % each == 0 && size <= kMaxSamples,
            "each antenna needs a course for each time, and all together at most 2^29 samples");
    require(measurement.period >= 1, "the period is at least one sample");
    require(negligible >= 0, "a variance is not negative");
    const int taps = static_cast<int>(measurement.times.size());
    const int antennas = static_cast<int>(size / each);
    const FlushDenormals flush;

    RowDft dft = grid.dft;
    Fit fit(grid, dft, measurement.courses.data(), antennas, taps);
    CommonPhase phase(grid, antennas);
    const bool wanders = phase.follow(fit, measurement.courses.data(), negligible);
    if (wanders) {
        const Table<cf32> steady = phase.steadied(measurement.courses.data(), taps);
        fit = Fit(grid, dft, steady[0], antennas, taps);
        phase.follow(fit, steady[0], negligible);
    }
    Estimate out;
    out.variances = course_variances(fit.cells, grid.blocks);
    if (fit.profiles.empty()) return out;

    Response response = wanders ? phase.restored(dft, fit) : fit.response();
    response.energies = fit.energies();
    const double energy =
        std::accumulate(response.energies.begin(), response.energies.end(), 0.0) / antennas;
    response.error += phase.doubt() * energy;
    const double allowance = kTrimmedShare * response.error;
    const std::vector<int> kept = kept_taps(fit.cells, allowance, response);
    if (kept.empty()) return out;
    const std::vector<int> columns =
        kept_columns(fit.cells, kept, grid.max_dopplers, wanders ? allowance / 2 : 0, response);
    write(grid, measurement, response, kept, columns, out);
    return out;
}

}  // namespace oddm_pce::estimation
