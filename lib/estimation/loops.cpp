#include "estimation/loops.h"

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// The compiler vectorises the plain loops itself, for each target. It may not reorder a sum.
HWY_BEFORE_NAMESPACE();
namespace oddm_pce::estimation::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 8> kTag;  // most rows are short, and a wider vector leaves more over
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));

void combine(const float* factors, int count, const float* rows, int width, float* out) {
    if (width < kLanes) {
        std::fill_n(out, width, 0.0F);
        for (int i = 0; i < count; ++i) add_scaled(out, factors[i], rows + i * width, width);
        return;
    }
    for (int done = 0; done < width; done += 2 * kLanes) {
        // The last vectors overlap those before them.
        const int left = std::min(done, width - kLanes);
        const int right = std::min(done + kLanes, width - kLanes);
        auto a = hn::Zero(kTag);
        auto b = a;
        const float* row = rows;
        for (int i = 0; i < count; ++i, row += width) {
            a = hn::MulAdd(hn::Set(kTag, factors[i]), hn::LoadU(kTag, row + left), a);
            b = hn::MulAdd(hn::Set(kTag, factors[i]), hn::LoadU(kTag, row + right), b);
        }
        hn::StoreU(a, kTag, out + left);
        hn::StoreU(b, kTag, out + right);
    }
}

void raise_to(float* HWY_RESTRICT highest, float factor, const float* values, int count) {
    for (int i = 0; i < count; ++i) {
        const float value = factor * values[i];
        highest[i] = value > highest[i] ? value : highest[i];
    }
}

void cell_powers(const cf32* spectrum, int count, float* HWY_RESTRICT tapered,
                 float* HWY_RESTRICT least) {
    const float* s = parts(spectrum);
    for (int k = 0; k < count; ++k, s += 2) {
        const float re = s[0] - (s[-4] + s[4]) / 2;
        const float im = s[1] - (s[-3] + s[5]) / 2;
        const float plain = s[0] * s[0] + s[1] * s[1];
        tapered[k] = re * re + im * im;
        least[k] = plain < tapered[k] ? plain : tapered[k];
    }
}

PowerSummary summarise(const cf32* values, const float* weights, int count) {
    auto sum = hn::Zero(kTag);
    auto peak = sum;
    int k = 0;
    for (; k + kLanes <= count; k += kLanes) {
        auto re = hn::Zero(kTag);
        auto im = re;
        hn::LoadInterleaved2(kTag, parts(values + k), re, im);
        const auto power = hn::MulAdd(re, re, im * im);
        sum = hn::MulAdd(power, hn::LoadU(kTag, weights + k), sum);
        peak = hn::Max(peak, power);
    }
    PowerSummary out{0, 0};
    if (k > 0) {
        out = {hn::GetLane(hn::SumOfLanes(kTag, sum)), hn::GetLane(hn::MaxOfLanes(kTag, peak))};
    }
    for (; k < count; ++k) {
        out.weighted += weights[k] * std::norm(values[k]);
        out.peak = std::max(out.peak, std::norm(values[k]));
    }
    return out;
}

// Gaussian elimination, which needs no pivoting here. A row is reduced by four rows at a time.
void solve_pair(double* system, int size) {
    const std::ptrdiff_t width = size + 2;
    for (int i = 0; i < size; ++i) {
        double* HWY_RESTRICT row = system + i * width;
        // Row k's diagonal already holds its inverse.
        const auto factor = [&](int k) { return system[k * width + i] * system[k * width + k]; };
        int k = 0;
        for (; k + 4 <= i; k += 4) {
            const double* above = system + k * width;
            const double a = factor(k), b = factor(k + 1), c = factor(k + 2), d = factor(k + 3);
            for (std::ptrdiff_t j = i; j < width; ++j) {
                row[j] -= a * above[j] + b * above[j + width] + c * above[j + 2 * width] +
                          d * above[j + 3 * width];
            }
        }
        for (; k < i; ++k) {
            const double a = factor(k);
            for (std::ptrdiff_t j = i; j < width; ++j) row[j] -= a * system[k * width + j];
        }
        row[i] = 1 / row[i];
    }
    for (int i = size - 1; i >= 0; --i) {
        double* row = system + i * width;
        const double first = row[size] *= row[i];
        const double second = row[size + 1] *= row[i];
        for (double* above = system; above < row; above += width) {
            above[size] -= above[i] * first;
            above[size + 1] -= above[i] * second;
        }
    }
}

}  // namespace oddm_pce::estimation::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::estimation {

HWY_EXPORT(combine);
HWY_EXPORT(raise_to);
HWY_EXPORT(cell_powers);
HWY_EXPORT(summarise);
HWY_EXPORT(solve_pair);

void combine(const float* factors, int count, const float* rows, int width, float* out) {
    HWY_DYNAMIC_DISPATCH(combine)(factors, count, rows, width, out);
}

void raise_to(float* highest, float factor, const float* values, int count) {
    HWY_DYNAMIC_DISPATCH(raise_to)(highest, factor, values, count);
}

void cell_powers(const cf32* spectrum, int count, float* tapered, float* least) {
    HWY_DYNAMIC_DISPATCH(cell_powers)(spectrum, count, tapered, least);
}

PowerSummary summarise(const cf32* values, const float* weights, int count) {
    return HWY_DYNAMIC_DISPATCH(summarise)(values, weights, count);
}

void solve_pair(double* system, int size) { HWY_DYNAMIC_DISPATCH(solve_pair)(system, size); }

}  // namespace oddm_pce::estimation
#endif
