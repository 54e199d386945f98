#include "burst/spectra.h"

#include <algorithm>
#include <cmath>

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "burst/spectra.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Plain loops, which the compiler vectorises for each target. Floats that are not negative have
// the order of their bits, and reductions over integers vectorise where those over floats may not.
HWY_BEFORE_NAMESPACE();
namespace oddm_pce::spectra::HWY_NAMESPACE {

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

void product(const float* HWY_RESTRICT a, const float* HWY_RESTRICT b, float gain,
             std::ptrdiff_t count, float* HWY_RESTRICT out) {
    for (std::ptrdiff_t i = 0; i < count; ++i) out[i] = gain * a[i] * b[i];
}

void square(const float* HWY_RESTRICT parts, std::size_t count, float* HWY_RESTRICT out) {
    for (std::size_t i = 0; i < count; ++i) {
        out[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
    }
}

void scale(float* HWY_RESTRICT parts, const float* HWY_RESTRICT gains, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
        parts[2 * i] *= gains[i];
        parts[2 * i + 1] *= gains[i];
    }
}

void accumulate(const float* HWY_RESTRICT values, std::size_t count, float* HWY_RESTRICT sums) {
    for (std::size_t i = 0; i < count; ++i) sums[i] += values[i];
}

// Settles the exponent and three bits of the mantissa, a bit at a time.
float bisect(const float* values, std::size_t count, int32_t rank) {
    constexpr int32_t kLastBit = 1 << 20;
    int32_t found = 0;
    for (int32_t bit = 1 << 30; bit >= kLastBit; bit >>= 1) {
        int32_t below = 0;
        for (std::size_t i = 0; i < count; ++i) below += bits_of(values + i) < found + bit ? 1 : 0;
        if (below <= rank) found += bit;
    }
    return found == 0 ? 0 : from_bits(found + kLastBit / 2);
}

float largest(const float* parts, std::size_t count) {
    int32_t most = 0;
    for (std::size_t i = 0; i < count; ++i) most = std::max(most, bits_of(parts + i) & INT32_MAX);
    return from_bits(most);
}

std::pair<float, std::size_t> farthest(const float* values, std::size_t count, int32_t sign) {
    constexpr int32_t kInfinity = 0x7F800000;
    int32_t most = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const int32_t bits = bits_of(values + i) ^ sign;
        most = std::max(most, bits & -static_cast<int32_t>(bits < kInfinity));
    }
    most ^= sign;
    uint32_t times = 0;
    for (std::size_t i = 0; i < count; ++i) times += bits_of(values + i) == most ? 1 : 0;
    return {from_bits(most), times};
}

}  // namespace oddm_pce::spectra::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::spectra {
namespace {

HWY_EXPORT(product);
HWY_EXPORT(square);
HWY_EXPORT(scale);
HWY_EXPORT(accumulate);
HWY_EXPORT(bisect);
HWY_EXPORT(largest);
HWY_EXPORT(farthest);

constexpr double kPi = 3.141592653589793;

const float* parts(const cf32* values) { return reinterpret_cast<const float*>(values); }
float* parts(cf32* values) { return reinterpret_cast<float*>(values); }

/// The places in a window from `first` that lie within `length` samples.
std::pair<std::ptrdiff_t, std::ptrdiff_t> inside(std::ptrdiff_t first, int size,
                                                 std::size_t length) {
    const auto low = std::clamp<std::ptrdiff_t>(-first, 0, size);
    return {low,
            std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(length) - first, low, size)};
}

}  // namespace

Analyser::Analyser(int size) : dft_(size) {
    window_.reserve(2 * static_cast<std::size_t>(size));
    for (int t = 0; t < size; ++t) {
        // The alternating sign moves the spectrum by half the band.
        const double value = std::pow(std::sin(kPi * t / size), 2) * (t % 2 == 0 ? 1 : -1);
        window_.insert(window_.end(), 2, static_cast<float>(value));
    }
}

Span<cf32> Analyser::analyse(Span<const cf32> samples, std::ptrdiff_t first, float gain) {
    const auto [low, high] = inside(first, size(), samples.size());
    cf32* time = dft_.time().data();
    if (high - low < size()) std::fill_n(time, size(), cf32{});
    if (high > low) {
        HWY_DYNAMIC_DISPATCH(product)
        (parts(&samples[first + low]), &window_[2 * low], gain, 2 * (high - low),
         parts(time + low));
    }
    dft_.forward();
    return dft_.doppler();
}

void Analyser::add_back(Span<cf32> out, std::ptrdiff_t first) {
    const auto [low, high] = inside(first, size(), out.size());
    if (high == low) return;
    dft_.inverse();
    float* windowed = parts(dft_.doppler().data());
    HWY_DYNAMIC_DISPATCH(product)
    (parts(&dft_.time()[low]), &window_[2 * low], 1, 2 * (high - low), windowed);
    add(windowed, 2 * (high - low), parts(&out[first + low]));
}

void powers(const cf32* values, std::size_t count, float* out) {
    HWY_DYNAMIC_DISPATCH(square)(parts(values), count, out);
}

void weigh(cf32* values, const float* gains, std::size_t count) {
    HWY_DYNAMIC_DISPATCH(scale)(parts(values), gains, count);
}

void add(const float* values, std::size_t count, float* sums) {
    HWY_DYNAMIC_DISPATCH(accumulate)(values, count, sums);
}

float quantile(Span<const float> values, double share) {
    if (values.empty()) return 0;
    const auto rank = static_cast<int32_t>(share * static_cast<double>(values.size() - 1));
    return HWY_DYNAMIC_DISPATCH(bisect)(values.data(), values.size(), rank);
}

float peak(Span<const float> values) {
    return HWY_DYNAMIC_DISPATCH(largest)(values.data(), values.size());
}

std::pair<float, std::size_t> extreme(Span<const float> values, bool high) {
    return HWY_DYNAMIC_DISPATCH(farthest)(values.data(), values.size(), high ? 0 : INT32_MIN);
}

}  // namespace oddm_pce::spectra
#endif
