#include "estimation/tones.h"

namespace oddm_pce::estimation {
namespace {

constexpr float kEmptyPower = 0.8F;  // the mean, on noise, of a cell's power
constexpr float kShrinkage = 3;  // taken off a cell's power, which leaves nothing of 95% of noise
constexpr float kLeastPrior =
    0.02F;  // such a cell would get 2% of its projection: not worth solving
constexpr float kSparseSharing = 0.2F, kDenseSharing = 0.9F;  // the shared spectrum's part
constexpr int kDenseSmoothing = 2;                            // columns on each side
// Rayleigh cells lie at most Euler's constant, 0.58, from their mean spectrum, by the measure of
// `divergence`. A few paths give 0.85 or more.
constexpr float kDenseDivergence = 0.65F;

using Floats = std::vector<float>;

class Priors {
public:
    Priors(const Cells& cells, const std::vector<Profile>& profiles, const Table<cf32>& projections)
        : cells_(cells),
          count_(static_cast<int>(profiles.size())),
          width_(cells.width()),
          powers_(count_, width_),
          own_(count_, width_),
          excess_(count_),
          shared_(width_) {
        std::vector<cf32> tapered(width_);
        for (int i = 0; i < count_; ++i) {
            profiles[i].project(cells.tapered, width_, tapered.data());
            const float shrinkage = kShrinkage + kCellCaution * profiles[i].mean_of(cells.caution);
            float sum = 0;
            for (int q = 0; q < width_; ++q) {
                powers_[i][q] = std::min(std::norm(projections[i][q]), std::norm(tapered[q]));
                sum += own_[i][q] = std::max(powers_[i][q] - shrinkage, 0.0F);
            }
            excess_[i] = std::max(tested(powers_[i]) - kEmptyPower, 0.0F);
            // Every course that is well above the noise has the same say.
            add_scaled(shared_.data(), 1 / (sum / width_ + kShrinkage), own_[i], width_);
        }
        const Floats smooth = normalised(smoothed(shared_));
        const bool dense = divergence(smooth) < kDenseDivergence;
        shared_ = dense ? smooth : normalised(shared_);
        sharing_ = dense ? kDenseSharing : kSparseSharing;
    }

    float operator()(int i, int q) const {
        return ((1 - sharing_) * own_[i][q] + sharing_ * excess_[i] * shared_[q]) / kCellsPerBin;
    }

private:
    float tested(const float* values) const { return dot(values, cells_.test.data(), width_); }

    Floats normalised(Floats spectrum) const {
        const float mean = tested(spectrum.data());
        for (float& value : spectrum) value = mean > 0 ? value / mean : 1;
        return spectrum;
    }

    Floats smoothed(const Floats& spectrum) const {
        Floats out(width_);
        for (int q = 0; q < width_; ++q) {
            for (int other = std::max(q - kDenseSmoothing, 0);
                 other <= std::min(q + kDenseSmoothing, width_ - 1); ++other) {
                const int apart = std::abs(cells_.columns[q] - cells_.columns[other]);
                if (apart <= kDenseSmoothing) out[q] += spectrum[other];
            }
        }
        return out;
    }

    /// The mean of r - 1 - ln r, where r = (1 + P) / (1 + S) and S is the power that `spectrum`
    /// leads one to expect in a cell. A cell counts as S / (1 + S).
    float divergence(const Floats& spectrum) const {
        float sum = 0;
        float total = 0;
        for (int i = 0; i < count_; ++i) {
            for (int q = 0; q < width_; ++q) {
                const float expected = excess_[i] * spectrum[q];
                const float ratio = (1 + powers_[i][q]) / (1 + expected);
                const float weight = expected / (1 + expected);
                sum += weight * (ratio - 1 - std::log(ratio));
                total += weight;
            }
        }
        return total > 0 ? sum / total : 0;
    }

    const Cells& cells_;
    const int count_, width_;
    const Table<float> powers_, own_;
    Floats excess_;  // [profile]: its mean power, by the cells' test, above that of noise
    Floats shared_;  // [column], with a mean of 1 by that test
    float sharing_ = 0;
};

}  // namespace

Tones fit_tones(const Grid& grid, const Cells& cells, const std::vector<Profile>& profiles) {
    const int count = static_cast<int>(profiles.size());
    const int width = cells.width();
    const Table<cf32> projections(count, width);
    for (int i = 0; i < count; ++i) profiles[i].project(cells.plain, width, projections[i]);
    const Priors prior(cells, profiles, projections);

    Tones out{Table<cf32>(count, width)};
    out.weights.clear();
    std::vector<cf64> to_middle(width);  // about which G is real
    for (int q = 0; q < width; ++q) to_middle[q] = grid.to_middle[grid.place(cells.columns[q])];
    const Table<double> storage(width, width + 2);
    std::vector<int> used;
    for (int i = 0; i < count; ++i) {
        used.clear();
        for (int q = 0; q < width; ++q) {
            if (prior(i, q) > kLeastPrior) used.push_back(q);
        }
        const int size = static_cast<int>(used.size());
        double error = 0;
        double* row = storage[0];
        for (int a = 0; a < size; ++a, row += size + 2) {
            const int q = used[a];
            for (int b = a; b < size; ++b) {
                row[b] = grid.gram[cells.columns[used[b]] - cells.columns[q]];
            }
            const double variance = prior(i, q);
            row[a] += 1 / variance;
            const cf64 projection = cf64(projections[i][q]) * to_middle[q];
            row[size] = projection.real();
            row[size + 1] = projection.imag();
            error += variance / (1 + kCellsPerBin * variance);
        }
        solve_pair(storage[0], size);
        row = storage[0];
        for (int a = 0; a < size; ++a, row += size + 2) {
            out.weights[i][used[a]] =
                cf64(row[size], row[size + 1]) * std::conj(to_middle[used[a]]);
        }
        out.error += error * profiles[i].mean_of(cells.noise) / cells.antennas;
    }
    return out;
}

}  // namespace oddm_pce::estimation
