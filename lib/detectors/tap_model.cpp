#include "detectors/tap_model.h"

#include <cmath>

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/tap_model.cpp"
#include <hwy/foreach_target.h>

#include "detectors/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

void add_rotation(cf32 weight, Line rotation, int blocks, Line sum) {
    Complex factor{all(weight.real()), all(weight.imag())};
    for (int block = 0; block < blocks; block += kLanes) {
        Complex value = load(sum, block);
        add_product(value, factor, load(rotation, block));
        store(value, sum, block);
    }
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

HWY_EXPORT(add_rotation);
HWY_EXPORT(energy_of);
HWY_EXPORT(rescale);

constexpr double kPi = 3.14159265358979323846;
constexpr double kInterpolationError = 3e-6;
// Single precision cannot solve the filters' equations at a higher SNR than this (50 dB).
constexpr double kLeastNoise = 1e-5;
constexpr double kMostNoise = 1e8;
constexpr double kMostGain = 1e37;  // fits a float

std::complex<double> turn(double cycles) { return std::polar(1.0, 2 * kPi * cycles); }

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
std::vector<double> TapModel::place_nodes(int samples, double max_doppler) {
    const double middle = (samples - 1) / 2.0;
    const double half_phase = kPi * max_doppler * middle;
    nodes = 1;
    for (double error = 2 * half_phase; error > kInterpolationError && nodes < samples;) {
        error *= half_phase / ++nodes;
    }
    std::vector<double> places(nodes);
    interpolation.assign(static_cast<std::size_t>(samples) * nodes, 0);
    for (int node = 0; node < nodes; ++node) {
        const double angle = kPi * (node + 0.5) / nodes;
        places[node] = nodes == samples ? node : middle * (1 + std::cos(angle));
        if (nodes == samples) interpolation[node * nodes + node] = 1;
    }
    if (nodes == samples) return places;

    std::vector<double> barycentric(nodes);
    std::vector<double> terms(nodes);
    for (int node = 0; node < nodes; ++node) {
        barycentric[node] = (node % 2 == 0 ? 1 : -1) * std::sin(kPi * (node + 0.5) / nodes);
    }
    for (int sample = 0; sample < samples; ++sample) {
        double sum = 0;
        for (int node = 0; node < nodes; ++node) {
            const double distance = sample - places[node];
            sum += terms[node] = barycentric[node] / (distance == 0 ? 1e-30 : distance);
        }
        for (int node = 0; node < nodes; ++node) {
            interpolation[sample * nodes + node] = static_cast<float>(terms[node] / sum);
        }
    }
    return places;
}

void TapModel::set(const FrameLayout& frame, const TapResponseView& response,
                   double noise_variance) {
    check(response, noise_variance);
    antennas = response.antennas;
    delays.assign(response.delays.begin(), response.delays.end());

    double energy = 0;
    for (const auto& weight : response.weights) energy += std::norm(weight) / antennas;
    double scale = energy > 0 ? std::clamp(1 / std::sqrt(energy), 1 / kMostGain, kMostGain) : 1;
    evaluate(frame, response, scale);

    // Paths that share a delay can cancel, so the taps' own energy is what counts.
    const int blocks = frame.doppler_bins;
    const int lines = antennas * taps() * nodes;
    energy = 0;
    for (int line = 0; line < lines; ++line)
        energy += HWY_DYNAMIC_DISPATCH(energy_of)(at_nodes[line], blocks);
    energy /= static_cast<double>(antennas) * nodes * blocks;
    const double factor =
        energy > 0 ? std::min(1 / std::sqrt(energy), kMostGain / std::max(scale, 1.0)) : 1;
    for (int line = 0; line < lines; ++line)
        HWY_DYNAMIC_DISPATCH(rescale)(at_nodes[line], blocks, static_cast<float>(factor));
    scale *= factor;
    gain = static_cast<float>(scale);
    noise = static_cast<float>(std::clamp(noise_variance * scale * scale, kLeastNoise, kMostNoise));
}

void TapModel::evaluate(const FrameLayout& frame, const TapResponseView& response, double scale) {
    double max_doppler = 0;
    for (const double doppler : response.dopplers) {
        max_doppler = std::max(max_doppler, std::abs(doppler));
    }
    const std::vector<double> places = place_nodes(frame.delay_bins, max_doppler);

    const int blocks = frame.doppler_bins;
    const std::size_t dopplers = response.dopplers.size();
    const std::size_t courses = antennas * delays.size();
    at_nodes.reset(courses * nodes, blocks);
    rotations_.reset(1, blocks);
    const Line rotation = rotations_[0];
    for (std::size_t q = 0; q < dopplers; ++q) {
        const double doppler = response.dopplers[q];
        const std::complex<double> step = turn(doppler * frame.delay_bins);
        std::complex<double> phase = 1;
        for (int block = 0; block < blocks; ++block, phase *= step) {
            rotation.re[block] = static_cast<float>(phase.real());
            rotation.im[block] = static_cast<float>(phase.imag());
        }
        for (int node = 0; node < nodes; ++node) {
            const auto start = scale * turn(doppler * (frame.cyclic_prefix + places[node]));
            for (std::size_t course = 0; course < courses; ++course) {
                const std::complex<double> weight = response.weights[course * dopplers + q];
                if (weight == 0.0) continue;
                HWY_DYNAMIC_DISPATCH(add_rotation)
                (cf32(weight * start), rotation, blocks, at_nodes[course * nodes + node]);
            }
        }
    }
}

}  // namespace oddm_pce::detectors
#endif
