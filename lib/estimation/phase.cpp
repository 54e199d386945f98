#include "estimation/phase.h"

namespace oddm_pce::estimation {
namespace {

// The log of the ratio of two mean squares of N Gaussian values has the deviation 2 / root(N).
constexpr double kDeviations = 3.3;
constexpr double kLeastStep = 1e-7;  // rad^2; keeps the equations well posed
// A walk strays from a line through one point of each block by about this much of a step's
// variance.
constexpr double kWithinBlock = 0.125;

/// Solves the tridiagonal equations of the minimum in phase.h.
std::vector<double> smoothed(const std::vector<double>& angles,
                             const std::vector<double>& information, double step) {
    const int blocks = static_cast<int>(angles.size());
    std::vector<double> pivots(blocks);
    std::vector<double> out(blocks);
    for (int n = 0; n < blocks; ++n) {
        pivots[n] = information[n] * step + (n > 0 ? 1 : 0) + (n + 1 < blocks ? 1 : 0);
        out[n] = information[n] * step * angles[n];
        if (n == 0) continue;
        pivots[n] -= 1 / pivots[n - 1];
        out[n] += out[n - 1] / pivots[n - 1];
    }
    for (int n = blocks - 1; n >= 0; --n) {
        out[n] = (out[n] + (n + 1 < blocks ? out[n + 1] : 0)) / std::max(pivots[n], kTiny);
    }
    return out;
}

}  // namespace

CommonPhase::CommonPhase(const Grid& grid, int antennas) : grid_(grid), walks_(antennas) {}

bool CommonPhase::follow(const Fit& fit, const cf32* courses, double negligible) {
    const int blocks = grid_.blocks;
    std::vector<cf32> measured(blocks);
    std::vector<float> factors;
    bool any = false;
    int i = 0;
    for (int antenna = 0; antenna < fit.cells.antennas; ++antenna) {
        std::vector<cf32> products(blocks);
        std::vector<float> energies(blocks);
        for (; i < static_cast<int>(fit.profiles.size()) &&
               fit.profiles[i].first / fit.cells.taps == antenna;
             ++i) {
            const Profile& profile = fit.profiles[i];
            factors = profile.shape;
            for (std::size_t l = 0; l < factors.size(); ++l) {
                factors[l] /= fit.cells.deviations[profile.first + l];
            }
            combine(factors.data(), static_cast<int>(factors.size()),
                    parts(courses + std::ptrdiff_t{profile.first} * blocks), 2 * blocks,
                    parts(measured.data()));
            for (int n = 0; n < blocks; ++n) {
                products[n] += times(measured[n], std::conj(fit.courses[i][n]));
                energies[n] += std::norm(fit.courses[i][n]);
            }
        }
        update(walks_[antenna], products, energies, negligible);
        any = any || !walks_[antenna].phases.empty();
    }
    return any;
}

void CommonPhase::update(Walk& walk, const std::vector<cf32>& products,
                         const std::vector<float>& energies, double negligible) const {
    const int blocks = grid_.blocks;
    double along = kTiny;  // sum_n J (Re c - 1)^2
    double across = 0;     // sum_n J (Im c)^2
    double total = kTiny;  // sum_n J
    std::vector<double> information(blocks);
    std::vector<cf64> ratios(blocks);
    for (int n = 0; n < blocks; ++n) {
        ratios[n] = energies[n] > 0 ? cf64(products[n]) / double{energies[n]} : 1;
        total += information[n] = 2.0 * energies[n] / blocks + kTiny;
        along += information[n] * (ratios[n].real() - 1) * (ratios[n].real() - 1);
        across += information[n] * ratios[n].imag() * ratios[n].imag();
    }
    const double excess = (across - along) / total;
    if (walk.phases.empty()) {
        const bool sure = across > along * std::exp(2 * kDeviations / std::sqrt(blocks));
        if (!sure || excess <= negligible) return;
        walk.phases.resize(blocks);
    }

    // The wandering raises the noise that the cells show, so the scatter along the axis sets J.
    std::vector<double> angles(blocks);
    double steps = 0;
    double weights = kTiny;
    for (int n = 0; n < blocks; ++n) {
        information[n] *= blocks / along;
        angles[n] = walk.phases[n] + std::arg(ratios[n]);
        if (n == 0) continue;
        const double weight = 1 / (1 / information[n] + 1 / information[n - 1]);
        const double turned = angles[n] - angles[n - 1];
        const double grown = std::abs(ratios[n]) - std::abs(ratios[n - 1]);
        steps += weight * (turned * turned - grown * grown);
        weights += weight;
    }
    const double step = std::max(steps / weights, kLeastStep);
    walk.phases = smoothed(angles, information, step);
    const double mean = total / along;
    walk.doubt = 1 / std::sqrt(mean * mean + 4 * mean / step) + kWithinBlock * step;
}

Table<cf32> CommonPhase::steadied(const cf32* courses, int taps) const {
    const int blocks = grid_.blocks;
    Table<cf32> out(walks_.size() * taps, blocks);
    cf32* to = out[0];
    for (const Walk& walk : walks_) {
        std::vector<cf32> back(blocks, 1);
        for (std::size_t n = 0; n < walk.phases.size(); ++n)
            back[n] = std::polar(1.0, -walk.phases[n]);
        for (int tap = 0; tap < taps; ++tap) {
            for (int n = 0; n < blocks; ++n) *to++ = times(*courses++, back[n]);
        }
    }
    return out;
}

// The tones repeat after 2N blocks, and so does the phase if the second N mirror the first.
Response CommonPhase::restored(RowDft& dft, const Fit& fit) const {
    const int size = grid_.cells;
    const Table<cf32> turns(walks_.size(), size);
    for (std::size_t antenna = 0; antenna < walks_.size(); ++antenna) {
        const std::vector<double>& phases = walks_[antenna].phases;
        for (int n = 0; n < grid_.blocks; ++n) {
            turns[antenna][n] = std::polar(1.0 / size, phases.empty() ? 0 : phases[n]);
            turns[antenna][size - 1 - n] = turns[antenna][n];
        }
    }
    // Columns 2N apart differ only between blocks. Those nearest the channel's own are right.
    double centre = 0;
    for (int q = 0; q < fit.cells.width(); ++q) {
        centre += static_cast<double>(fit.cells.test[q]) * fit.cells.columns[q];
    }
    Response out;
    for (int q = 0; q < size; ++q) out.columns.push_back(static_cast<int>(centre) - size / 2 + q);
    const Table<cf32> weights(fit.profiles.size(), size);
    for (int i = 0; i < static_cast<int>(fit.profiles.size()); ++i) {
        const cf32* turn_by = turns[fit.profiles[i].first / fit.cells.taps];
        for (int n = 0; n < size; ++n) dft.time()[n] = fit.courses[i][n] * turn_by[n];
        dft.forward();
        for (int q = 0; q < size; ++q) weights[i][q] = dft.doppler()[grid_.place(out.columns[q])];
    }
    out.weights = fit.spread(weights, size);
    out.error = fit.tones.error;
    return out;
}

double CommonPhase::doubt() const {
    double sum = 0;
    for (const Walk& walk : walks_) sum += walk.doubt;
    return sum / static_cast<double>(walks_.size());
}

}  // namespace oddm_pce::estimation
