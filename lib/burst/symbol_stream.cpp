// Spectra X[k] under Hann windows that overlap by half, and so add up to the stream. In each:
//
//     Q[k] = |X[k]|^2 over the mean that the median of our own band implies
//     A[k] = (1 - kForgetting) A[k] + kForgetting min(Q[k], kMostRemembered)
//     e[k] = max(1, (Q[k - 1] + Q[k] + Q[k + 1]) / (3 kSudden), A[k] / kSteady)
//     Y[k mod window] = sum of X[k] H[k] / e[k]^2, H being the root raised cosine
//
// The inverse DFT of Y has one sample a symbol. Each group of kGroup symbols, of mean power p, is
// then divided by the root of max(the median p of late, p / kLoudest).
//
// The filter would smear a train of short pulses into one. So where a window has a high peak, and
// white power far above the stream's usual, its samples are first limited to kLoudest times that.
#include "oddm_pce/burst/symbol_stream.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "burst/spectra.h"
#include "require.h"
#include "simd_config.h"
#include "vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "burst/symbol_stream.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int kGroup = 8;     // a pilot of 5 times the data's power does not stand out in these
constexpr float kSudden = 7;  // noise passes it in 1 bin of 50,000
constexpr float kSteady = 3;  // a band that stays under this costs the search little
constexpr float kForgetting = 0.0625F;  // noise then leaves A within 20% of 1
constexpr float kMostRemembered = 12;   // so that a hopper leaves a short trail

HWY_INLINE auto all(float value) { return hn::Set(hn::ScalableTag<float>(), value); }

// out = a + b, and the energy of each group of it. Doubles hold the square of any float.
void overlap(const float* a, const float* b, std::size_t groups, float* HWY_RESTRICT out,
             double* energies) {
    const hn::CappedTag<double, 4> wide;
    const hn::Rebind<float, decltype(wide)> narrow;
    for (std::size_t group = 0; group < groups; ++group) {
        auto sum = hn::Zero(wide);
        for (std::size_t k = 0; k < 2 * kGroup; k += hn::Lanes(wide)) {
            const std::size_t at = 2 * kGroup * group + k;
            const auto both = hn::LoadU(narrow, a + at) + hn::LoadU(narrow, b + at);
            hn::StoreU(both, narrow, out + at);
            const auto part = hn::PromoteTo(wide, both);
            sum = hn::MulAdd(part, part, sum);
        }
        energies[group] = hn::GetLane(hn::SumOfLanes(wide, sum));
    }
}

// Updates A and writes scale H / e^2 twice, for `count` bins rounded up to a whole vector.
void suppress(const float* powers, float unit, const float* filter, float scale, std::size_t count,
              float* averages, float* gains) {
    const hn::ScalableTag<float> d;
    for (std::size_t k = 0; k < count; k += hn::Lanes(d)) {
        const auto own = hn::LoadU(d, powers + k + 1);
        const auto three = hn::LoadU(d, powers + k) + own + hn::LoadU(d, powers + k + 2);
        auto average = hn::LoadU(d, averages + k);
        average += all(kForgetting) * (hn::Min(own * all(unit), all(kMostRemembered)) - average);
        average = hn::Max(average, all(kForgetting));  // or silence would make it denormal
        hn::StoreU(average, d, averages + k);
        const auto excess = hn::Max(three * all(unit / (3 * kSudden)), average * all(1 / kSteady));
        const auto gain = all(1) / hn::Min(hn::Max(excess, all(1)), all(1e6F));
        const auto whole = gain * gain * hn::LoadU(d, filter + k) * all(scale);
        hn::StoreInterleaved2(whole, whole, d, gains + 2 * k);
    }
}

}  // namespace oddm_pce::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce {
namespace {

constexpr int kGroup = HWY_STATIC_DISPATCH(kGroup);

HWY_EXPORT(suppress);
HWY_EXPORT(overlap);

constexpr float kLeastLevel = 1e-12F;   // of a peak of 1: the DFT's own rounding
constexpr float kLargestPart = 1e35F;   // larger ones could overflow the filter
constexpr double kLeastRollOff = 0.25;  // a sharper filter would smear a strong pulse too far
constexpr int kSampled = 3;
constexpr double kLoudest = 4;  // a sync word has 3 times the data's power
constexpr int kWidestVector = 16;
constexpr std::size_t kCacheLine = 64 / sizeof(cf32);
constexpr float kHannPower = 0.375F;  // the window's mean square
constexpr float kCrest = 10;  // the largest part squared, over the white power; noise reaches 6
constexpr float kWhiteShare = 0.25F;  // of all power; with less, a narrow signal made the peak
constexpr float kRaised = 3;          // over the usual power; our own band's density is twice that
constexpr std::size_t kProbes = 4;    // samples of each hop from which the usual power is found
constexpr std::size_t kProbeStride = 89;  // a prime, so that they keep step with nothing
constexpr float kPowerOverPart = 1.8F;    // of noise, over its median larger part squared

/// The median of the latest powers, to within 6%, from a histogram of their leading bits.
class RunningMedian {
public:
    explicit RunningMedian(int length) : ring_(length), counts_(std::size_t{1} << (63 - kShift)) {}

    double update(double power) {
        uint64_t bits = 0;
        std::memcpy(&bits, &power, sizeof bits);
        const auto bin = static_cast<int>(bits >> kShift);
        if (held_ == static_cast<int>(ring_.size())) count(ring_[next_], -1);
        count(ring_[next_] = bin, 1);
        if (++next_ == ring_.size()) next_ = 0;
        while (below_ > held_ / 2) below_ -= counts_[--median_];
        while (below_ + counts_[median_] <= held_ / 2) below_ += counts_[median_++];
        bits = (2 * static_cast<uint64_t>(median_) + 1) << (kShift - 1);
        std::memcpy(&power, &bits, sizeof bits);
        return power;
    }

private:
    static constexpr int kShift = 49;  // leaves the exponent and three bits of the mantissa

    void count(int bin, int change) {
        counts_[bin] += change;
        held_ += change;
        below_ += bin < median_ ? change : 0;
    }

    std::vector<int> ring_, counts_;
    std::size_t next_ = 0;
    int held_ = 0, median_ = 0, below_ = 0;
};

const SymbolStreamConfig& checked(const SymbolStreamConfig& config) {
    require(config.samples_per_symbol >= 2 && config.samples_per_symbol <= 1024,
            "a symbol has from 2 to 1024 samples");
    require(config.roll_off >= 0 && config.roll_off <= 1, "the roll-off is from 0 to 1");
    require(
        config.window >= 2 * kGroup && config.window <= 4096 && config.window % (2 * kGroup) == 0,
        "the window is a multiple of 16 symbols, up to 4096");
    require(config.memory >= kGroup && config.memory <= 1 << 24,
            "the memory is from 8 to 2^24 symbols");
    return config;
}

}  // namespace

class SymbolStream::Impl {
public:
    explicit Impl(const SymbolStreamConfig& config)
        : step(checked(config).window / 2),
          hop(step * config.samples_per_symbol),
          filled(hop),
          samples_(2 * hop),
          analyser_(static_cast<int>(2 * hop)),
          inverse_(config.window),
          tail_(step),
          level_(std::max(config.memory / (kGroup * kSampled), 1)),
          energies_(step / kGroup),
          probes_(kProbes * std::max<std::size_t>(config.memory / step, 1)) {
        const double roll_off = std::max(config.roll_off, kLeastRollOff);
        reach_ =
            std::min(static_cast<std::size_t>((1 + roll_off) * config.window / 2), 2 * step - 2);
        for (std::size_t k = 0; k <= 2 * reach_; ++k) {
            const double f = std::abs(static_cast<double>(k) - static_cast<double>(reach_));
            const double edge = std::clamp((f / config.window - 0.5) / roll_off + 0.5, 0.0, 1.0);
            filter_.push_back(static_cast<float>(std::cos(M_PI / 2 * edge) / 2 / hop));
        }
        filter_.resize(bins() + kWidestVector);
        powers_.resize(filter_.size() + 2);
        averages_.assign(filter_.size(), 1);
        gains_.resize(2 * filter_.size());
    }

    void push(Span<const cf32> samples, cf32* out) {
        std::size_t done = 0;
        for (; samples.size() - done >= 2 * hop - filled; filled = hop) {
            const std::size_t count = 2 * hop - filled;
            // The next hop comes from memory while this one is worked on.
            const std::size_t next_end = std::min(done + count + hop, samples.size());
            for (std::size_t t = done + count; t < next_end; t += kCacheLine) {
                hwy::Prefetch(&samples[t]);
            }
            if (done >= filled) {
                filter_window(samples.subspan(done - filled, 2 * hop));
            } else {  // it began in an earlier call
                std::copy_n(&samples[done], count, &samples_[filled]);
                filter_window(samples_);
                std::copy_n(&samples_[hop], hop, samples_.data());
            }
            done += count;
            const cf32* symbols = inverse_.time().data();
            if (std::exchange(started, true)) {
                HWY_DYNAMIC_DISPATCH(overlap)
                (parts(tail_.data()), parts(symbols), energies_.size(), parts(out),
                 energies_.data());
                limit(out);
                out += step;
            }
            std::copy_n(symbols + step, step, tail_.data());
        }
        if (done >= filled) std::copy_n(samples.data() + (done - filled), filled, samples_.data());
        std::copy(samples.begin() + done, samples.end(), samples_.begin() + filled);
        filled += samples.size() - done;
    }

    const std::size_t step, hop;  // half a window, in symbols and in samples
    std::size_t filled;
    bool started = false;  // the first window begins before the stream

private:
    std::size_t bins() const { return 2 * reach_ + 1; }

    void filter_window(Span<const cf32> window) {
        const float later = vectors::peak({parts(&window[hop]), 2 * hop});
        const float earlier = std::exchange(last_peak_, later);
        float peak = std::max(earlier, later);
        if (!(earlier <= kLargestPart && later <= kLargestPart)) {
            std::transform(window.begin(), window.end(), samples_.begin(), [](cf32 x) {
                return std::abs(x.real()) <= kLargestPart && std::abs(x.imag()) <= kLargestPart ? x
                                                                                                : 0;
            });
            window = samples_;
            peak = vectors::peak({parts(window.data()), 4 * hop});
        }
        peak = std::max(peak, 1 / kLargestPart);
        Span<const cf32> spectrum = analyser_.analyse(window, 0, 1 / peak);
        float level = own_level(spectrum);
        if (const float most = pulse_limit(window, spectrum, level, peak); most > 0) {
            limited_.resize(window.size());
            std::transform(window.begin(), window.end(), limited_.begin(), [&](cf32 x) {
                x /= peak;
                return power(x) > most ? x * std::sqrt(most / power(x)) : x;
            });
            spectrum = analyser_.analyse(limited_, 0);
            level = own_level(spectrum);
        }
        HWY_DYNAMIC_DISPATCH(suppress)
        (powers_.data(), 1 / level, filter_.data(), peak, bins(), averages_.data(), gains_.data());
        fold(&spectrum[hop - reach_]);
    }

    void fold(const cf32* band) {
        const auto weigh = [&](std::size_t first, std::size_t end, cf32* out) {
            vectors::multiply(parts(band + first), &gains_[2 * first], 1, 2 * (end - first),
                              parts(out));
        };
        cf32* folded = inverse_.doppler().data();
        cf32* negative = folded + 2 * step - reach_;
        cf32* aliases = inverse_.time().data();
        weigh(reach_, 2 * step, folded);
        weigh(0, reach_, negative);
        weigh(2 * step, bins(), aliases);
        vectors::add(parts(negative), parts(aliases), 2 * (bins() - 2 * step));
        inverse_.inverse();
    }

    /// Fills `powers_`, and returns the mean that the median of our own band implies.
    float own_level(Span<const cf32> spectrum) {
        vectors::powers(&spectrum[hop - reach_ - 1], bins() + 2, powers_.data());
        const std::size_t own = step * 7 / 8;  // within kOwnBand, and whole vectors
        const float median = vectors::quantile({&powers_[1 + reach_ - own], 2 * own}, 0.5);
        return std::max(median, kLeastLevel) / spectra::kMedianPower;
    }

    /// The power, over the peak's, to which a window's samples are to be limited; or else 0.
    float pulse_limit(Span<const cf32> window, Span<const cf32> spectrum, float level, float peak) {
        for (std::size_t i = 0; i < kProbes; ++i) {
            for (probe_ += kProbeStride; probe_ >= hop;) probe_ -= hop;
            const cf32 x = window[hop + probe_];
            probes_[next_probe_ + i] = std::max(std::abs(x.real()), std::abs(x.imag()));
        }
        if ((next_probe_ += kProbes) == probes_.size()) next_probe_ = 0;
        const auto size = static_cast<float>(spectrum.size());
        const float white = level / (kHannPower * size);
        if (kCrest * white > 1) return 0;
        const float* all = parts(spectrum.data());
        if (level * size < kWhiteShare * vectors::dot(all, all, 2 * spectrum.size())) return 0;
        const float part = vectors::quantile(probes_, 0.5) / peak;
        const float usual = kPowerOverPart * part * part;
        return white > kRaised * usual ? static_cast<float>(kLoudest) * usual : 0;
    }

    /// The level moves slowly, so every kSampled-th group is enough for it.
    void limit(cf32* symbols) {
        const auto gain_for = [](double energy) {
            return energy < kLeastEnergy ? 0 : static_cast<float>(std::sqrt(kGroup / energy));
        };
        for (const double energy : energies_) {
            if (groups_++ % kSampled == 0 && energy >= kLeastEnergy) {
                const double usual = level_.update(energy);
                if (std::exchange(usual_, usual) != usual) usual_gain_ = gain_for(usual);
            }
            const float gain =
                energy > kLoudest * usual_ ? gain_for(energy / kLoudest) : usual_gain_;
            for (int k = 0; k < 2 * kGroup; ++k) parts(symbols)[k] *= gain;
            symbols += kGroup;
        }
    }

    static constexpr double kLeastEnergy = 1e-72;  // the gain for less would not fit a float

    std::vector<cf32> samples_;
    spectra::Analyser analyser_;
    RowDft inverse_;
    std::vector<cf32> tail_;
    RunningMedian level_;
    std::vector<double> energies_;
    std::vector<float> probes_;  // a ring of larger parts
    std::size_t probe_ = 0, next_probe_ = 0;
    std::vector<cf32> limited_;
    uint64_t groups_ = 0;
    double usual_ = 0;
    float usual_gain_ = 0;
    float last_peak_ = 0;    // of the last window's second half
    std::size_t reach_ = 0;  // of the filter, in bins each side of the centre
    std::vector<float> filter_, powers_, averages_, gains_;
};

SymbolStream::SymbolStream(const SymbolStreamConfig& config)
    : impl_(std::make_unique<Impl>(config)) {}
SymbolStream::~SymbolStream() = default;

std::size_t SymbolStream::symbols_for(std::size_t samples) const {
    const std::size_t windows = (impl_->filled + samples) / impl_->hop - 1;
    return (windows - (windows > 0 && !impl_->started ? 1 : 0)) * impl_->step;
}

void SymbolStream::push(Span<const cf32> samples, Span<cf32> symbols) {
    require_size(symbols, symbols_for(samples.size()), "the symbols");
    impl_->push(samples, symbols.data());
}

}  // namespace oddm_pce
#endif
