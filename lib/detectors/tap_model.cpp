#include "detectors/tap_model.h"

#include <cmath>

#include "scalars.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/tap_model.cpp"
#include <hwy/foreach_target.h>

#include "detectors/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

/// sum += weights[i] rotations[which[i]], for `count` terms.
void add_rotations(const cf32* weights, const int* which, int count, const Lines& rotations,
                   int blocks, Line sum) {
    // Lines are padded to the widest vector, so this many sums can always run side by side.
    constexpr int kSums = std::min(kWidestVector / kLanes, 4);
    for (int block = 0; block < blocks; block += kSums * kLanes) {
        Complex sums[kSums];
        for (int i = 0; i < kSums; ++i) sums[i] = load(sum, block + i * kLanes);
        for (int term = 0; term < count; ++term) {
            Complex weight{all(weights[term].real()), all(weights[term].imag())};
            const Line rotation = rotations[which[term]];
            for (int i = 0; i < kSums; ++i) {
                add_product(sums[i], weight, load(rotation, block + i * kLanes));
            }
        }
        for (int i = 0; i < kSums; ++i) store(sums[i], sum, block + i * kLanes);
    }
}

float energy_between(Line a, Line b, int blocks) {
    Real sum = all(0);
    for (int block = 0; block < blocks; block += kLanes) {
        Complex change = sub(load(a, block), load(b, block));
        sum = dot(change, change, sum);
    }
    return total(sum);
}

float energy_of(Line line, int blocks) {
    Real sum = all(0);
    for (int block = 0; block < blocks; block += kLanes) {
        sum = dot(load(line, block), load(line, block), sum);
    }
    return total(sum);
}

void rescale(Line line, int blocks, float factor) {
    for (int block = 0; block < blocks; block += kLanes) {
        store(scale(load(line, block), all(factor)), line, block);
    }
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {
namespace {

HWY_EXPORT(add_rotations);
HWY_EXPORT(energy_between);
HWY_EXPORT(energy_of);
HWY_EXPORT(rescale);

constexpr double kInterpolationError = 3e-6;
// What coarse interpolation may add to the noise, at worst (0.004 dB).
constexpr double kCoarseShare = 1e-3;
// Single precision cannot solve the filters' equations at a higher SNR than this (50 dB).
constexpr double kLeastNoise = 1e-5;
constexpr double kMostNoise = 1e8;
constexpr double kMostGain = 1e37;  // fits a float
// Dopplers that are summed at once. Their rotations then stay in the first-level cache.
constexpr std::size_t kBatch = 8;

void fill_powers(std::complex<double> step, int blocks, Line out) {
    std::complex<double> power = 1;
    for (int block = 0; block < blocks; ++block, power *= step) {
        out.re[block] = static_cast<float>(power.real());
        out.im[block] = static_cast<float>(power.imag());
    }
}

void check(const TapResponseView& response, double noise_variance) {
    if (response.antennas < 1 || response.delays.empty() || response.dopplers.empty()) {
        throw std::invalid_argument("the channel needs an antenna, a tap and a Doppler");
    }
    require_size(response.weights,
                 response.antennas * response.delays.size() * response.dopplers.size(), "weights");
    int previous = -kMaxTapDelay - 1;
    for (const int delay : response.delays) {
        if (delay <= previous || delay > kMaxTapDelay) {
            throw std::invalid_argument("tap delays must ascend and lie within +-" +
                                        std::to_string(kMaxTapDelay) + " samples");
        }
        previous = delay;
    }
    bool finite = std::isfinite(noise_variance) && noise_variance >= 0;
    for (const double doppler : response.dopplers) finite = finite && std::isfinite(doppler);
    for (const auto& weight : response.weights) finite = finite && std::isfinite(std::norm(weight));
    if (!finite) {
        throw std::invalid_argument(
            "the channel must be finite, and the noise variance at least 0");
    }
}

}  // namespace

// Interpolating exp(j x u) on |u| <= 1 at R Chebyshev nodes errs by at most 2 (x / 2)^R / R!.
void TapModel::place_nodes(int samples, double max_doppler, double tolerance) {
    const double middle = (samples - 1) / 2.0;
    const double half_phase = M_PI * max_doppler * middle;
    nodes = 1;
    for (double error = 2 * half_phase; error > tolerance && nodes < samples;) {
        error *= half_phase / ++nodes;
    }
    places_.resize(nodes);
    interpolation.assign(static_cast<std::size_t>(samples) * nodes, 0);
    for (int node = 0; node < nodes; ++node) {
        const double angle = M_PI * (node + 0.5) / nodes;
        places_[node] = nodes == samples ? node : middle * (1 + std::cos(angle));
        if (nodes == samples) interpolation[node * nodes + node] = 1;
    }
    if (nodes == samples) return;

    std::vector<double> barycentric(nodes);
    std::vector<double> terms(nodes);
    for (int node = 0; node < nodes; ++node) {
        barycentric[node] = (node % 2 == 0 ? 1 : -1) * std::sin(M_PI * (node + 0.5) / nodes);
    }
    for (int sample = 0; sample < samples; ++sample) {
        double sum = 0;
        for (int node = 0; node < nodes; ++node) {
            const double distance = sample - places_[node];
            sum += terms[node] = barycentric[node] / (distance == 0 ? 1e-30 : distance);
        }
        for (int node = 0; node < nodes; ++node) {
            interpolation[sample * nodes + node] = static_cast<float>(terms[node] / sum);
        }
    }
}

void TapModel::set(const FrameLayout& frame, const TapResponseView& response, double noise_variance,
                   bool coarse) {
    check(response, noise_variance);
    antennas = response.antennas;
    delays.assign(response.delays.begin(), response.delays.end());

    double energy = 0;
    for (const auto& weight : response.weights) energy += std::norm(weight) / antennas;
    double scale = energy > 0 ? std::clamp(1 / std::sqrt(energy), 1 / kMostGain, kMostGain) : 1;
    const double spare = coarse ? kCoarseShare * std::min(noise_variance * scale * scale, 1.0) : 0;
    evaluate(frame, response, scale, std::max(kInterpolationError, std::sqrt(spare)));

    // Paths that share a delay can cancel, so the taps' own energy is what counts.
    const int blocks = frame.doppler_bins;
    const int lines = antennas * taps() * nodes;
    energy = measure(blocks);
    const double factor =
        energy > 0 ? std::min(1 / std::sqrt(energy), kMostGain / std::max(scale, 1.0)) : 1;
    for (int line = 0; line < lines; ++line)
        HWY_DYNAMIC_DISPATCH(rescale)(at_nodes[line], blocks, static_cast<float>(factor));
    scale *= factor;
    gain = static_cast<float>(scale);
    noise = static_cast<float>(std::clamp(noise_variance * scale * scale, kLeastNoise, kMostNoise));
}

/// Sets `powers` and `drift`, and returns the mean energy.
double TapModel::measure(int blocks) {
    powers.assign(taps(), 0);
    double energy = 0;
    double change = 0;
    for (int line = 0; line < antennas * taps() * nodes; ++line) {
        const float part = HWY_DYNAMIC_DISPATCH(energy_of)(at_nodes[line], blocks);
        powers[line / nodes % taps()] += part;
        energy += part;
        const int node = line % nodes;
        if (node == 0) continue;
        const double gap = places_[node] - places_[node - 1];
        change += HWY_DYNAMIC_DISPATCH(energy_between)(at_nodes[line], at_nodes[line - 1], blocks) /
                  (gap * gap) * nodes / (nodes - 1);
    }
    const double whole = energy > 0 ? energy : 1;
    for (float& power : powers) power = static_cast<float>(power / whole);
    drift = static_cast<float>(change / whole);
    return energy / (static_cast<double>(antennas) * nodes * blocks);
}

void TapModel::evaluate(const FrameLayout& frame, const TapResponseView& response, double scale,
                        double tolerance) {
    double max_doppler = 0;
    for (const double doppler : response.dopplers) {
        max_doppler = std::max(max_doppler, std::abs(doppler));
    }
    place_nodes(frame.delay_bins, max_doppler, tolerance);

    const int blocks = frame.doppler_bins;
    const std::size_t dopplers = response.dopplers.size();
    const std::size_t courses = antennas * delays.size();
    at_nodes.reset(courses * nodes, blocks);
    rotations_.reset(kBatch, blocks);
    std::vector<std::complex<double>> starts(kBatch * nodes);  // [Doppler][node]
    for (std::size_t first = 0; first < dopplers; first += kBatch) {
        const int batch = static_cast<int>(std::min(kBatch, dopplers - first));
        for (int q = 0; q < batch; ++q) {
            const double doppler = response.dopplers[first + q];
            fill_powers(turn(doppler * frame.delay_bins), blocks, rotations_[q]);
            for (int node = 0; node < nodes; ++node) {
                starts[q * nodes + node] =
                    scale * turn(doppler * (frame.cyclic_prefix + places_[node]));
            }
        }
        for (std::size_t course = 0; course < courses; ++course) {
            const std::complex<double>* weights = &response.weights[course * dopplers + first];
            int used[kBatch];
            int count = 0;
            for (int q = 0; q < batch; ++q) {
                if (weights[q] != 0.0) used[count++] = q;
            }
            for (int node = 0; count > 0 && node < nodes; ++node) {
                cf32 terms[kBatch];
                for (int i = 0; i < count; ++i) {
                    terms[i] = cf32(weights[used[i]] * starts[used[i] * nodes + node]);
                }
                HWY_DYNAMIC_DISPATCH(add_rotations)
                (terms, used, count, rotations_, blocks, at_nodes[course * nodes + node]);
            }
        }
    }
}

}  // namespace oddm_pce::detectors
#endif
