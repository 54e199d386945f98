#include "oddm_pce/sync/channel_summary.h"

#include <algorithm>
#include <array>
#include <vector>

#include "oddm_pce/waveform/row_dft.h"
#include "require.h"
#include "vectors.h"

namespace oddm_pce {
namespace {

constexpr int kTimes = 8, kFrequencies = 32;  // at which H is sampled; a mean needs no more
constexpr double kLeastNoise = 1e-9;          // of the power; floats resolve no less
constexpr double kSameTone = 1e-6;            // radians apart, within which a sinc is 1

// sinc((f[i] - f[k]) T), from `turns` = exp(j pi f T).
std::vector<float> overlaps(Span<const double> dopplers, const std::vector<cf64>& turns,
                            int samples) {
    std::vector<float> all;
    all.reserve(turns.size() * turns.size());
    for (std::size_t i = 0; i < turns.size(); ++i) {
        for (std::size_t k = 0; k < turns.size(); ++k) {
            const double angle = M_PI * samples * (dopplers[i] - dopplers[k]);
            const double sine =
                turns[i].imag() * turns[k].real() - turns[i].real() * turns[k].imag();
            all.push_back(std::abs(angle) < kSameTone ? 1 : static_cast<float>(sine / angle));
        }
    }
    return all;
}

void find_moments(Span<const int> delays, Span<const double> dopplers,
                  const std::vector<cf32>& weights, int samples, ChannelSummary& out) {
    const std::size_t tones = dopplers.size();
    std::vector<cf64> turns;
    for (const double f : dopplers) turns.push_back(turn(f * samples / 2));
    const std::vector<float> overlap = overlaps(dopplers, turns, samples);
    double power = 0, delay = 0, delay_squared = 0, doppler = 0, doppler_squared = 0;
    std::vector<std::size_t> used;  // an estimate leaves most weights at 0
    std::vector<cf32> v(tones);
    for (std::size_t tap = 0; tap < weights.size() / tones; ++tap) {
        used.clear();
        for (std::size_t k = 0; k < tones; ++k) {
            v[k] = times(weights[tap * tones + k], cf32(turns[k]));
            if (v[k] != cf32{}) used.push_back(k);
        }
        double own = 0;
        for (const std::size_t i : used) {
            double plain = 0, sloped = 0;
            for (const std::size_t k : used) {
                const double term = times_conj(v[i], v[k]).real() * overlap[i * tones + k];
                plain += term, sloped += term * dopplers[k];
            }
            own += plain, doppler += sloped, doppler_squared += sloped * dopplers[i];
        }
        const double lag = delays[tap % delays.size()];
        power += own, delay += own * lag, delay_squared += own * lag * lag;
    }
    if (!(power > 0)) return;
    const auto spread = [&](double sum, double squares) {
        return std::sqrt(std::max(squares / power - sum * sum / (power * power), 0.0));
    };
    out = {power, spread(delay, delay_squared), doppler / power, spread(doppler, doppler_squared)};
}

// Logarithms are slow, so a few share one: ln(1 + a) + ln(1 + b) = ln(1 + a + b + a b).
double capacity_of(const std::array<float, kFrequencies>& heard, double noise) {
    constexpr int kTogether = 8;  // their product still fits a double
    double capacity = 0;
    for (int first = 0; first < kFrequencies; first += kTogether) {
        double joint = 0;
        for (int q = first; q < first + kTogether; ++q) joint += heard[q] / noise * (1 + joint);
        capacity += std::log1p(joint);
    }
    return capacity;
}

double effective_snr(Span<const int> delays, Span<const double> dopplers,
                     const std::vector<cf32>& weights, int samples, double noise) {
    thread_local RowDft dft(kFrequencies);
    const std::size_t tones = dopplers.size(), taps = weights.size() / tones;
    std::vector<cf32> turns, steps;
    for (const double f : dopplers) {
        turns.emplace_back(turn(f * samples / (2 * kTimes)));
        steps.push_back(times(turns.back(), turns.back()));
    }
    double capacity = 0;
    for (int t = 0; t < kTimes; ++t) {
        std::array<float, kFrequencies> heard{};
        for (std::size_t first = 0; first < taps; first += delays.size()) {
            std::fill(dft.time().begin(), dft.time().end(), 0);
            for (std::size_t l = 0; l < delays.size(); ++l) {
                const cf32* own = &weights[(first + l) * tones];
                cf32 gain = 0;
                for (std::size_t k = 0; k < tones; ++k) gain += times(own[k], turns[k]);
                dft.time()[static_cast<unsigned>(delays[l]) % kFrequencies] += gain;
            }
            dft.forward();
            vectors::add_powers(heard.data(), dft.doppler().data(), kFrequencies);
        }
        capacity += capacity_of(heard, noise);
        std::transform(turns.begin(), turns.end(), steps.begin(), turns.begin(), times);
    }
    return std::expm1(capacity / (kTimes * kFrequencies));
}

}  // namespace

ChannelSummary summarise(Span<const int> delays, Span<const double> dopplers,
                         Span<const cf32> weights, int samples, double noise_variance) {
    ChannelSummary out;
    const std::size_t each = delays.size() * dopplers.size();
    if (each == 0) return out;
    require(weights.size() % each == 0, "each antenna needs a weight for each delay and Doppler");
    // Scaled to a peak of 1, so that no product leaves a float's range.
    float peak = 0;
    for (const cf32 w : weights) peak = std::max({peak, std::abs(w.real()), std::abs(w.imag())});
    if (!std::isnormal(peak)) return out;
    std::vector<cf32> scaled(weights.begin(), weights.end());
    for (cf32& w : scaled) w /= peak;
    find_moments(delays, dopplers, scaled, samples, out);
    if (out.power == 0) return out;
    const double gain = static_cast<double>(peak) * peak;
    const double noise = std::max(noise_variance / gain, kLeastNoise * out.power);
    out.effective_snr = effective_snr(delays, dopplers, scaled, samples, noise);
    out.power *= gain;
    return out;
}

}  // namespace oddm_pce
