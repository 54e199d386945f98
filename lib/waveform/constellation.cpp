#include "oddm_pce/waveform/constellation.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "waveform/constellation.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// Highway's own header must come first.
#include <hwy/contrib/math/math-inl.h>

#include "waveform/log_domain-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::HWY_NAMESPACE {
namespace {

// Sums of a few LLRs, and a sample times the largest precision, then stay finite.
constexpr float kLargestLlr = 1e30f;
constexpr float kLargestSample = 1e15f;

/// One axis of the constellation: amplitudes are odd multiples of `step`.
struct Axis {
    explicit Axis(int bits)
        : real(bits == 1),
          levels((bits + 1) / 2),
          step(real ? 1.0f : std::sqrt(1.5f / static_cast<float>((1 << bits) - 1))) {}

    size_t reals(size_t symbols) const { return real ? symbols : 2 * symbols; }

    /// The distance from the folding point of `level` to that of the level before.
    float fold(int level) const { return step * static_cast<float>(1 << (levels - level)); }

    bool real;
    int levels;
    float step;
};

/// The amplitude, in steps, of a label whose highest bit is level 0.
constexpr int amplitude(int label, int levels) {
    const int size = levels == 1 ? 1 : (1 << (levels - 1)) - amplitude(label, levels - 1);
    return (label >> (levels - 1) & 1) != 0 ? -size : size;
}

/// The amplitudes that one vector covers. Only a row's last may be short of a whole vector.
struct Chunk {
    Chunk(const Axis& axis, size_t reals_in, size_t first_in)
        : real(axis.real),
          reals(reals_in),
          first(first_in),
          size(HWY_MIN(kLanes, reals_in - first_in)) {}

    HWY_INLINE Vec plane(const float* planes, int level) const {
        return load(planes + level * reals + first, size);
    }

    HWY_INLINE Vec llr(const float* planes, int level) const {
        const Vec value = plane(planes, level);
        const Vec known = hn::IfThenZeroElse(hn::IsNaN(value), value);
        return hn::Max(hn::Min(known, all(kLargestLlr)), all(-kLargestLlr));
    }

    HWY_INLINE void set_plane(Vec value, float* planes, int level) const {
        store(value, planes + level * reals + first, size);
    }

    HWY_INLINE Vec amplitudes(const cf32* symbols) const {
        const auto* floats = reinterpret_cast<const float*>(symbols);
        if (!real) return load(floats + first, size);
        HWY_ALIGN float pairs[2 * kLanes] = {};
        if (size < kLanes) std::copy_n(floats + 2 * first, 2 * size, pairs);
        Vec re, im;
        hn::LoadInterleaved2(kTag, size < kLanes ? pairs : floats + 2 * first, re, im);
        return re;
    }

    HWY_INLINE void set_amplitudes(Vec value, cf32* symbols) const {
        auto* floats = reinterpret_cast<float*>(symbols);
        if (!real) return store(value, floats + first, size);
        HWY_ALIGN float pairs[2 * kLanes];
        hn::StoreInterleaved2(value, all(0), kTag, size < kLanes ? pairs : floats + 2 * first);
        if (size < kLanes) std::copy_n(pairs, 2 * size, floats + 2 * first);
    }

    HWY_INLINE Vec precisions(const Constellation::Noise& noise) const {
        return noise.each.empty() ? all(noise.precision) : amplitudes(noise.each.data());
    }

    HWY_INLINE Vec inside(Vec value) const {
        return hn::IfThenElseZero(hn::FirstN(kTag, size), value);
    }

    bool real;
    size_t reals, first, size;
};

HWY_INLINE hn::Mask<Tag> is_one(const Chunk& chunk, const float* llr, int level) {
    return hn::Lt(chunk.plane(llr, level), all(0));
}

HWY_INLINE hn::Mask<Tag> is_one(const Chunk& chunk, const uint8_t* bits, int level) {
    const uint8_t* from = bits + level * chunk.reals + chunk.first;
    uint8_t padded[kLanes] = {};
    if (chunk.size < kLanes) from = std::copy_n(from, chunk.size, padded) - chunk.size;
    const hn::RebindToSigned<Tag> ints;
    const auto wide = hn::PromoteTo(ints, hn::LoadU(hn::Rebind<uint8_t, Tag>(), from));
    return hn::RebindMask(kTag, hn::Gt(wide, hn::Zero(ints)));
}

template <class T>
void spell(int bits, const T* planes, Span<cf32> symbols) {
    const Axis axis(bits);
    const size_t reals = axis.reals(symbols.size());
    for (size_t first = 0; first < reals; first += kLanes) {
        const Chunk chunk(axis, reals, first);
        Vec steps = all(-1);
        for (int level = axis.levels - 1, fold = 0; level >= 0; --level) {
            const Vec size = hn::Sub(all(static_cast<float>(fold)), steps);
            steps = hn::IfThenElse(is_one(chunk, planes, level), hn::Neg(size), size);
            fold = 1 << (axis.levels - level);
        }
        chunk.set_amplitudes(hn::Mul(steps, all(axis.step)), symbols.data());
    }
}

/// ln P(y | label), up to a constant, for every label of a chunk's amplitudes.
template <int kLevels>
HWY_INLINE void likelihoods(Vec y, float step, Vec precision, Vec* metrics) {
    const auto usable = hn::Lt(hn::Abs(y), all(kLargestSample));
    const Vec weight = hn::IfThenElseZero(usable, precision);
    const Vec pull = hn::Mul(hn::IfThenElseZero(usable, y), weight);
    for (int label = 0; label < 1 << kLevels; ++label) {
        const float point = step * static_cast<float>(amplitude(label, kLevels));
        metrics[label] = hn::MulSub(pull, all(2 * point), hn::Mul(weight, all(point * point)));
    }
}

/// A probability, or its logarithm, for each value of a bit.
struct ByValue {
    Vec zero, one;
};

/// ln P(bit), with the likelier value at 0 so that a certain bit costs the sums no precision.
template <int kLevels>
HWY_INLINE void read_priors(const Chunk& chunk, const float* llr, ByValue* priors) {
    for (int level = 0; level < kLevels; ++level) {
        const Vec value = llr == nullptr ? all(0) : chunk.llr(llr, level);
        priors[level] = {hn::Min(value, all(0)), hn::Min(hn::Neg(value), all(0))};
    }
}

/// Probabilities held as logarithms, which have any range.
struct Logs {
    static HWY_INLINE Vec sum_out(Vec if_zero, Vec if_one, const ByValue& prior) {
        return log_sum(hn::Add(if_zero, prior.zero), hn::Add(if_one, prior.one));
    }
};

/// Probabilities as they are, which are much cheaper to add.
struct Plain {
    static HWY_INLINE Vec sum_out(Vec if_zero, Vec if_one, const ByValue& prior) {
        return hn::MulAdd(if_zero, prior.zero, hn::Mul(if_one, prior.one));
    }
};

template <class Domain, int kLevels>
HWY_INLINE Vec sum_out_all(const Vec* metrics, const ByValue* priors) {
    if constexpr (kLevels == 0) {
        return metrics[0];
    } else {
        return Domain::sum_out(
            sum_out_all<Domain, kLevels - 1>(metrics, priors + 1),
            sum_out_all<Domain, kLevels - 1>(metrics + (1 << (kLevels - 1)), priors + 1),
            priors[0]);
    }
}

/// The probability of y given each value of each level's bit. The first level sums out the later
/// levels. They, in turn, share the first's summing out.
template <class Domain, int kLevels>
HWY_INLINE void extrinsics(Vec* metrics, const ByValue* priors, ByValue* out) {
    constexpr int kHalf = 1 << (kLevels - 1);
    out[0] = {sum_out_all<Domain, kLevels - 1>(metrics, priors + 1),
              sum_out_all<Domain, kLevels - 1>(metrics + kHalf, priors + 1)};
    if constexpr (kLevels > 1) {
        for (int i = 0; i < kHalf; ++i)
            metrics[i] = Domain::sum_out(metrics[i], metrics[kHalf + i], *priors);
        extrinsics<Domain, kLevels - 1>(metrics, priors + 1, out + 1);
    }
}

/// Finds the LLRs from plain probabilities. Returns false if a float's range was too small for it.
///
/// Probabilities stop falling at exp(-kRange), which the scaling turns into about 1. That keeps
/// their products normal, and a sum well above 1 does not show it.
template <int kLevels>
HWY_INLINE bool plain_llrs(const Vec* metrics, const ByValue* priors, Vec* llr) {
    constexpr float kRange = 80, kScale = 0x1p115F, kLeastSum = 0x1p25F;
    Vec best = metrics[0], weights[1 << kLevels];
    for (int label = 1; label < 1 << kLevels; ++label) best = hn::Max(best, metrics[label]);
    for (int label = 0; label < 1 << kLevels; ++label) {
        weights[label] = hn::Mul(decay(hn::Sub(best, metrics[label]), kRange), all(kScale));
    }
    ByValue odds[kLevels], sums[kLevels];
    for (int level = 0; level < kLevels; ++level) {
        const Vec rarer = decay(hn::AbsDiff(priors[level].zero, priors[level].one), kRange);
        const auto one = hn::Lt(priors[level].zero, priors[level].one);
        odds[level] = {hn::IfThenElse(one, rarer, all(1)), hn::IfThenElse(one, all(1), rarer)};
    }
    extrinsics<Plain, kLevels>(weights, odds, sums);
    Vec least = all(kScale);
    for (const ByValue& sum : sums) least = hn::Min(least, hn::Min(sum.zero, sum.one));
    if (!hn::AllTrue(kTag, hn::Gt(least, all(kLeastSum)))) return false;
    for (int level = 0; level < kLevels; ++level) {
        llr[level] = hn::Log(kTag, hn::Div(sums[level].zero, sums[level].one));
    }
    return true;
}

template <int kLevels>
void demap_levels(const Axis& axis, Span<const cf32> y, const Constellation::Noise& noise,
                  const float* prior, float* llr) {
    const size_t reals = axis.reals(y.size());
    // Only 256QAM has enough sums to repay the conversion. A row that overflows once would again.
    bool plain = kLevels == 4;
    for (size_t first = 0; first < reals; first += kLanes) {
        const Chunk chunk(axis, reals, first);
        Vec metrics[1 << kLevels], values[kLevels];
        ByValue priors[kLevels];
        likelihoods<kLevels>(chunk.amplitudes(y.data()), axis.step, chunk.precisions(noise),
                             metrics);
        read_priors<kLevels>(chunk, prior, priors);
        plain = plain && plain_llrs<kLevels>(metrics, priors, values);
        if (!plain) {
            ByValue sums[kLevels];
            extrinsics<Logs, kLevels>(metrics, priors, sums);
            for (int level = 0; level < kLevels; ++level) {
                values[level] = hn::Sub(sums[level].zero, sums[level].one);
            }
        }
        for (int level = 0; level < kLevels; ++level) chunk.set_plane(values[level], llr, level);
    }
}

template <int kLevels>
float posterior_levels(const Axis& axis, Span<const cf32> y, const Constellation::Noise& noise,
                       const float* prior, cf32* means, cf32* each_spread) {
    constexpr int kLabels = 1 << kLevels;
    const size_t reals = axis.reals(y.size());
    Vec spreads = all(0);
    for (size_t first = 0; first < reals; first += kLanes) {
        const Chunk chunk(axis, reals, first);
        Vec weights[kLabels], points[kLabels];
        ByValue priors[kLevels];
        likelihoods<kLevels>(chunk.amplitudes(y.data()), axis.step, chunk.precisions(noise),
                             weights);
        read_priors<kLevels>(chunk, prior, priors);
        Vec best = all(-INFINITY);
        for (int label = 0; label < kLabels; ++label) {
            for (int level = 0; level < kLevels; ++level) {
                const bool one = (label >> (kLevels - 1 - level) & 1) != 0;
                weights[label] =
                    hn::Add(weights[label], one ? priors[level].one : priors[level].zero);
            }
            best = hn::Max(best, weights[label]);
        }
        Vec total = all(0), mean = all(0), spread = all(0);
        for (int label = 0; label < kLabels; ++label) {
            points[label] = all(axis.step * static_cast<float>(amplitude(label, kLevels)));
            weights[label] = decay(hn::Sub(best, weights[label]));
            total = hn::Add(total, weights[label]);
            mean = hn::MulAdd(weights[label], points[label], mean);
        }
        const Vec share = hn::Div(all(1), total);
        mean = hn::Mul(mean, share);
        for (int label = 0; label < kLabels; ++label) {
            const Vec miss = hn::Sub(points[label], mean);
            spread = hn::MulAdd(hn::Mul(weights[label], miss), miss, spread);
        }
        spreads = hn::MulAdd(chunk.inside(spread), share, spreads);
        chunk.set_amplitudes(mean, means);
        if (each_spread != nullptr) chunk.set_amplitudes(hn::Mul(spread, share), each_spread);
    }
    return hn::GetLane(hn::SumOfLanes(kTag, spreads));
}

}  // namespace

void map_bits(int bits, const uint8_t* planes, Span<cf32> symbols) { spell(bits, planes, symbols); }

void map_signs(int bits, const float* llr, Span<cf32> symbols) { spell(bits, llr, symbols); }

void demap_row(int bits, Span<const cf32> y, const Constellation::Noise& noise, const float* prior,
               float* llr) {
    constexpr std::array kByLevels{demap_levels<1>, demap_levels<2>, demap_levels<3>,
                                   demap_levels<4>};
    const Axis axis(bits);
    kByLevels[axis.levels - 1](axis, y, noise, prior, llr);
}

float posterior_row(int bits, Span<const cf32> y, const Constellation::Noise& noise,
                    const float* prior, cf32* means, cf32* each_spread) {
    constexpr std::array kByLevels{posterior_levels<1>, posterior_levels<2>, posterior_levels<3>,
                                   posterior_levels<4>};
    const Axis axis(bits);
    return kByLevels[axis.levels - 1](axis, y, noise, prior, means, each_spread);
}

// An amplitude is sign * (fold - the next level's amplitude), and the signs are independent. So
// with t = E[sign] = tanh(llr / 2), each level adds (1 - t^2) (fold - mean)^2 to the variance.
float soften_row(int bits, const float* llr, Span<cf32> means, cf32* each_spread) {
    const Axis axis(bits);
    const size_t reals = axis.reals(means.size());
    Vec spreads = all(0);
    for (size_t first = 0; first < reals; first += kLanes) {
        const Chunk chunk(axis, reals, first);
        Vec size = all(axis.step), mean = all(0), spread = all(0);
        for (int level = axis.levels - 1; level >= 0; --level) {
            const Vec value = chunk.llr(llr, level);
            const Vec odds = decay(hn::Abs(value));
            const Vec scaled = hn::Div(size, hn::Add(all(1), odds));
            mean = hn::Mul(hn::CopySign(hn::Sub(all(1), odds), value), scaled);
            spread = hn::MulAdd(hn::Mul(all(4), odds), hn::Mul(scaled, scaled), spread);
            size = hn::Sub(all(axis.fold(level)), mean);
        }
        spreads = hn::Add(spreads, chunk.inside(spread));
        chunk.set_amplitudes(mean, means.data());
        if (each_spread != nullptr) chunk.set_amplitudes(spread, each_spread);
    }
    return hn::GetLane(hn::SumOfLanes(kTag, spreads));
}

}  // namespace oddm_pce::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce {
namespace {

HWY_EXPORT(map_bits);
HWY_EXPORT(map_signs);
HWY_EXPORT(demap_row);
HWY_EXPORT(posterior_row);
HWY_EXPORT(soften_row);

/// Null for an empty span.
template <class T>
T* optional(Span<T> values, std::size_t size, const char* name) {
    if (values.empty()) return nullptr;
    require_size(values, size, name);
    return values.data();
}

float per_symbol(float sum, std::size_t count) {
    return count == 0 ? 0.0f : sum / static_cast<float>(count);
}

}  // namespace

float Constellation::precision_of(float variance) {
    constexpr float kLeastVariance = 1e-12f;
    return std::isnan(variance) ? 0.0f : 1.0f / std::max(variance, kLeastVariance);
}

Constellation::Constellation(int bits_per_symbol) : bits_per_symbol_(bits_per_symbol) {
    const bool square = bits_per_symbol >= 2 && bits_per_symbol <= 8 && bits_per_symbol % 2 == 0;
    if (bits_per_symbol != 1 && !square) {
        throw std::invalid_argument("bits_per_symbol is " + std::to_string(bits_per_symbol) +
                                    "; it must be 1, 2, 4, 6 or 8");
    }
}

void Constellation::map(Span<const uint8_t> planes, Span<cf32> symbols) const {
    require_size(planes, symbols.size() * bits_per_symbol_, "planes");
    HWY_DYNAMIC_DISPATCH(map_bits)(bits_per_symbol_, planes.data(), symbols);
}

void Constellation::decide(Span<const float> llr, Span<cf32> symbols) const {
    require_size(llr, symbols.size() * bits_per_symbol_, "llr");
    HWY_DYNAMIC_DISPATCH(map_signs)(bits_per_symbol_, llr.data(), symbols);
}

void Constellation::demap(Span<const cf32> y, Noise noise, Span<const float> prior,
                          Span<float> llr) const {
    require_size(llr, y.size() * bits_per_symbol_, "llr");
    optional(noise.each, y.size(), "the precisions");
    const float* priors = optional(prior, llr.size(), "prior");
    HWY_DYNAMIC_DISPATCH(demap_row)(bits_per_symbol_, y, noise, priors, llr.data());
}

float Constellation::soften(Span<const float> llr, Span<cf32> means, Span<cf32> spreads) const {
    require_size(llr, means.size() * bits_per_symbol_, "llr");
    const float sum = HWY_DYNAMIC_DISPATCH(soften_row)(bits_per_symbol_, llr.data(), means,
                                                       optional(spreads, means.size(), "spreads"));
    return per_symbol(sum, means.size());
}

float Constellation::posterior(Span<const cf32> y, Noise noise, Span<const float> prior,
                               Span<cf32> means, Span<cf32> spreads) const {
    require_size(means, y.size(), "means");
    optional(noise.each, y.size(), "the precisions");
    const float* priors = optional(prior, y.size() * bits_per_symbol_, "prior");
    const float sum = HWY_DYNAMIC_DISPATCH(posterior_row)(
        bits_per_symbol_, y, noise, priors, means.data(), optional(spreads, y.size(), "spreads"));
    return per_symbol(sum, y.size());
}

}  // namespace oddm_pce
#endif
