#include "vectors.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vectors.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// The compiler vectorises the plain loops itself, for each target. It may not reorder a sum of
// floats, but those that are not negative have the order of their bits, and integers it may.
HWY_BEFORE_NAMESPACE();
namespace oddm_pce::vectors::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 8> kTag;  // most rows are short, and a wider vector leaves more over
constexpr std::size_t kLanes = hn::MaxLanes(kTag);

HWY_INLINE int32_t bits_of(const float* value) {
    int32_t bits = 0;
    hwy::CopyBytes<sizeof bits>(value, &bits);
    return bits;
}

HWY_INLINE float from_bits(int32_t bits) {
    float value = 0;
    hwy::CopyBytes<sizeof bits>(&bits, &value);
    return value;
}

// The compiler's own way of parting I from Q is slow, so the loops on complex values are by hand.
struct Pairs {
    hn::Vec<decltype(kTag)> re, im;
};

HWY_INLINE Pairs load(const cf32* values) {
    Pairs out{hn::Zero(kTag), hn::Zero(kTag)};
    hn::LoadInterleaved2(kTag, parts(values), out.re, out.im);
    return out;
}

HWY_INLINE void store(const Pairs& values, cf32* out) {
    hn::StoreInterleaved2(values.re, values.im, kTag, parts(out));
}

HWY_INLINE Pairs all(cf32 value) {
    return {hn::Set(kTag, value.real()), hn::Set(kTag, value.imag())};
}

HWY_INLINE Pairs product(const Pairs& a, const Pairs& b) {
    return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}

float dot(const float* a, const float* b, std::size_t count) {
    auto even = hn::Zero(kTag);
    auto odd = even;
    std::size_t i = 0;
    for (; i + 2 * kLanes <= count; i += 2 * kLanes) {
        even = hn::MulAdd(hn::LoadU(kTag, a + i), hn::LoadU(kTag, b + i), even);
        odd = hn::MulAdd(hn::LoadU(kTag, a + i + kLanes), hn::LoadU(kTag, b + i + kLanes), odd);
    }
    float sum = hn::GetLane(hn::SumOfLanes(kTag, even + odd));
    for (; i < count; ++i) sum += a[i] * b[i];
    return sum;
}

void add_scaled(float* HWY_RESTRICT sums, float factor, const float* values, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) sums[i] += factor * values[i];
}

void scale(const float* values, float factor, std::size_t count, float* out) {
    for (std::size_t i = 0; i < count; ++i) out[i] = factor * values[i];
}

void multiply(const float* a, const float* b, float factor, std::size_t count,
              float* HWY_RESTRICT out) {
    for (std::size_t i = 0; i < count; ++i) out[i] = factor * a[i] * b[i];
}

void weigh(cf32* values, const float* gains, std::size_t count) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) {
        const Pairs value = load(values + i);
        const auto gain = hn::LoadU(kTag, gains + i);
        store({value.re * gain, value.im * gain}, values + i);
    }
    for (; i < count; ++i) values[i] *= gains[i];
}

void multiply_pairs(const cf32* a, const cf32* b, std::size_t count, cf32* out) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) store(product(load(a + i), load(b + i)), out + i);
    for (; i < count; ++i) out[i] = times(a[i], b[i]);
}

void add_pairs(cf32* sums, cf32 factor, const cf32* values, std::size_t count) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) {
        const Pairs term = product(load(values + i), all(factor)), sum = load(sums + i);
        store({sum.re + term.re, sum.im + term.im}, sums + i);
    }
    for (; i < count; ++i) sums[i] += times(values[i], factor);
}

void multiply_conj(const cf32* a, const cf32* b, cf32 factor, std::size_t count, cf32* out) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) {
        const Pairs second = load(b + i);
        store(product(product(load(a + i), {second.re, hn::Neg(second.im)}), all(factor)), out + i);
    }
    for (; i < count; ++i) out[i] = times(times_conj(a[i], b[i]), factor);
}

void powers(const cf32* values, std::size_t count, bool add, float* out) {
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) {
        const Pairs value = load(values + i);
        const auto sum = add ? hn::LoadU(kTag, out + i) : hn::Zero(kTag);
        hn::StoreU(hn::MulAdd(value.re, value.re, hn::MulAdd(value.im, value.im, sum)), kTag,
                   out + i);
    }
    for (; i < count; ++i) out[i] = power(values[i]) + (add ? out[i] : 0);
}

void sum_groups(float* values, std::size_t size, std::size_t groups) {
    for (; size % 2 == 0; size /= 2) {
        const std::size_t pairs = groups * size / 2;
        std::size_t i = 0;
        for (; i + kLanes <= pairs; i += kLanes) {
            auto even = hn::Zero(kTag);
            auto odd = even;
            hn::LoadInterleaved2(kTag, values + 2 * i, even, odd);
            hn::StoreU(even + odd, kTag, values + i);
        }
        for (; i < pairs; ++i) values[i] = values[2 * i] + values[2 * i + 1];
    }
    for (std::size_t group = 0; size > 1 && group < groups; ++group) {
        float sum = 0;
        for (std::size_t i = 0; i < size; ++i) sum += values[group * size + i];
        values[group] = sum;
    }
}

// The parts of y are summed against each part of the word, and put together at the end.
void correlate(const cf32* y, Span<const cf32> word, Span<cf32> out) {
    constexpr std::size_t kVectors = 4, kWidth = kVectors * kLanes / 2;
    if (out.size() < kWidth) {
        for (std::size_t d = 0; d < out.size(); ++d) {
            out[d] = 0;
            for (std::size_t i = 0; i < word.size(); ++i) out[d] += times_conj(y[i + d], word[i]);
        }
        return;
    }
    for (std::size_t done = 0; done < out.size(); done += kWidth) {
        const std::size_t first = std::min(done, out.size() - kWidth);  // the last ones overlap
        std::array<decltype(hn::Zero(kTag)), 2 * kVectors> sums;
        for (auto& sum : sums) sum = hn::Zero(kTag);
        for (std::size_t i = 0; i < word.size(); ++i) {
            const auto re = hn::Set(kTag, word[i].real());
            const auto im = hn::Set(kTag, word[i].imag());
            for (std::size_t v = 0; v < kVectors; ++v) {
                const auto heard = hn::LoadU(kTag, parts(y + first + i) + v * kLanes);
                sums[v] = hn::MulAdd(heard, re, sums[v]);
                sums[kVectors + v] = hn::MulAdd(heard, im, sums[kVectors + v]);
            }
        }
        float stored[4 * kWidth];
        for (std::size_t v = 0; v < sums.size(); ++v)
            hn::StoreU(sums[v], kTag, stored + v * kLanes);
        const float* across = stored + 2 * kWidth;
        for (std::size_t d = 0; d < kWidth; ++d) {
            out[first + d] = {stored[2 * d] + across[2 * d + 1], stored[2 * d + 1] - across[2 * d]};
        }
    }
}

// Settles the leading 16 bits one at a time, by counting.
float quantile(const float* values, std::size_t count, std::size_t rank, int mantissa_bits) {
    const hn::CappedTag<int16_t, 16> d;
    constexpr std::size_t kWidth = hn::MaxLanes(d);
    thread_local std::vector<int16_t> storage;
    storage.resize(std::max(storage.size(), count + kWidth));
    int16_t* HWY_RESTRICT leading = storage.data();
    for (std::size_t i = 0; i < count; ++i) {
        leading[i] = static_cast<int16_t>(bits_of(values + i) >> 16);
    }
    std::fill_n(leading + count, kWidth, INT16_MAX);
    const int last_bit = 1 << (7 - mantissa_bits);
    int found = 0;
    for (int bit = 1 << 14; bit >= last_bit; bit >>= 1) {
        const auto bound = hn::Set(d, static_cast<int16_t>(found + bit));
        std::size_t below = 0;
        for (std::size_t i = 0; i < count; i += kWidth) {
            below += hn::CountTrue(d, hn::LoadU(d, leading + i) < bound);
        }
        found += below <= rank ? bit : 0;
    }
    return found == 0 ? 0 : from_bits((2 * found + last_bit) << 15);
}

float peak(const float* values, std::size_t count) {
    int32_t most = 0;
    for (std::size_t i = 0; i < count; ++i) most = std::max(most, bits_of(values + i) & INT32_MAX);
    return from_bits(most);
}

std::pair<float, std::size_t> extreme(const float* values, std::size_t count, int32_t sign) {
    constexpr int32_t kInfinity = 0x7F800000;
    int32_t most = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const int32_t bits = bits_of(values + i) ^ sign;
        most = std::max(most, bits & -static_cast<int32_t>(bits < kInfinity));
    }
    most ^= sign;
    uint32_t found = 0;
    for (std::size_t i = 0; i < count; ++i) found += bits_of(values + i) == most ? 1 : 0;
    return {from_bits(most), found};
}

}  // namespace oddm_pce::vectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::vectors {

HWY_EXPORT(dot);
HWY_EXPORT(add_scaled);
HWY_EXPORT(scale);
HWY_EXPORT(multiply);
HWY_EXPORT(weigh);
HWY_EXPORT(multiply_conj);
HWY_EXPORT(powers);
HWY_EXPORT(multiply_pairs);
HWY_EXPORT(add_pairs);
HWY_EXPORT(sum_groups);
HWY_EXPORT(correlate);
HWY_EXPORT(quantile);
HWY_EXPORT(peak);
HWY_EXPORT(extreme);

float dot(const float* a, const float* b, std::size_t count) {
    return HWY_DYNAMIC_DISPATCH(dot)(a, b, count);
}

void add_scaled(float* sums, float factor, const float* values, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(add_scaled)(sums, factor, values, count);
}

void scale(const float* values, float factor, std::size_t count, float* out) {
    HWY_DYNAMIC_DISPATCH(scale)(values, factor, count, out);
}

void multiply(const float* a, const float* b, float factor, std::size_t count, float* out) {
    HWY_DYNAMIC_DISPATCH(multiply)(a, b, factor, count, out);
}

void weigh(cf32* values, const float* gains, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(weigh)(values, gains, count);
}

void multiply(const cf32* a, const cf32* b, std::size_t count, cf32* out) {
    HWY_DYNAMIC_DISPATCH(multiply_pairs)(a, b, count, out);
}

void add_scaled(cf32* sums, cf32 factor, const cf32* values, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(add_pairs)(sums, factor, values, count);
}

void multiply_conj(const cf32* a, const cf32* b, cf32 factor, std::size_t count, cf32* out) {
    HWY_DYNAMIC_DISPATCH(multiply_conj)(a, b, factor, count, out);
}

void powers(const cf32* values, std::size_t count, float* out) {
    HWY_DYNAMIC_DISPATCH(powers)(values, count, false, out);
}

void add_powers(float* sums, const cf32* values, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(powers)(values, count, true, sums);
}

void sum_groups(float* values, std::size_t size, std::size_t groups) {
    HWY_DYNAMIC_DISPATCH(sum_groups)(values, size, groups);
}

void correlate(const cf32* y, Span<const cf32> word, Span<cf32> out) {
    HWY_DYNAMIC_DISPATCH(correlate)(y, word, out);
}

float quantile(Span<const float> values, double share, int mantissa_bits) {
    if (values.empty()) return 0;
    const auto rank = static_cast<std::size_t>(share * static_cast<double>(values.size() - 1));
    return HWY_DYNAMIC_DISPATCH(quantile)(values.data(), values.size(), rank, mantissa_bits);
}

float peak(Span<const float> values) {
    return HWY_DYNAMIC_DISPATCH(peak)(values.data(), values.size());
}

std::pair<float, std::size_t> extreme(Span<const float> values, bool high) {
    return HWY_DYNAMIC_DISPATCH(extreme)(values.data(), values.size(), high ? 0 : INT32_MIN);
}

}  // namespace oddm_pce::vectors
#endif
