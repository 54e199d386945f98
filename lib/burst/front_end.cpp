#include "oddm_pce/burst/front_end.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "scalars.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "burst/front_end.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#ifndef ODDM_PCE_FRONT_END_SHARED
#define ODDM_PCE_FRONT_END_SHARED
namespace oddm_pce {
// Doubles hold the square of any float.
struct Moments {
    double i = 0, q = 0, ii = 0, qq = 0, iq = 0, peak = 0;
    std::size_t count = 0;
};
}  // namespace oddm_pce
#endif

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Over the samples whose power is at most `limit`.
Moments sum_below(Span<const cf32> raw, double limit) {
    const hn::CappedTag<double, 4> wide;
    const hn::Rebind<float, decltype(wide)> narrow;
    constexpr std::size_t kLanes = hn::MaxLanes(wide);
    const auto zero = hn::Zero(wide);
    auto is = zero, qs = zero, ii = zero, qq = zero, iq = zero, peak = zero;
    std::size_t count = 0;
    cf32 rest[kLanes];
    std::fill_n(rest, kLanes, cf32(NAN));
    std::copy(raw.end() - raw.size() % kLanes, raw.end(), rest);
    for (std::size_t t = 0; t < raw.size(); t += kLanes) {
        auto re = hn::Zero(narrow), im = re;
        hn::LoadInterleaved2(narrow, parts(t + kLanes <= raw.size() ? &raw[t] : rest), re, im);
        auto i = hn::PromoteTo(wide, re), q = hn::PromoteTo(wide, im);
        const auto power = hn::MulAdd(i, i, q * q);
        const auto kept = hn::Le(power, hn::Set(wide, limit));
        i = hn::IfThenElseZero(kept, i), q = hn::IfThenElseZero(kept, q);
        is += i, qs += q;
        ii = hn::MulAdd(i, i, ii), qq = hn::MulAdd(q, q, qq), iq = hn::MulAdd(i, q, iq);
        peak = hn::Max(peak, hn::IfThenElseZero(kept, power));
        count += hn::CountTrue(wide, kept);
    }
    return {hn::GetLane(hn::SumOfLanes(wide, is)),
            hn::GetLane(hn::SumOfLanes(wide, qs)),
            hn::GetLane(hn::SumOfLanes(wide, ii)),
            hn::GetLane(hn::SumOfLanes(wide, qq)),
            hn::GetLane(hn::SumOfLanes(wide, iq)),
            hn::GetLane(hn::MaxOfLanes(wide, peak)),
            count};
}

/// Takes `dc` off each sample, and multiplies its I and Q by a symmetric matrix.
void transform(const float* raw, std::size_t count, cf64 dc, double i_to_i, double q_to_q,
               double across, float* clean) {
    for (std::size_t t = 0; t < 2 * count; t += 2) {
        const double i = raw[t] - dc.real();
        const double q = raw[t + 1] - dc.imag();
        clean[t] = static_cast<float>(i_to_i * i + across * q);
        clean[t + 1] = static_cast<float>(q_to_q * q + across * i);
    }
}

}  // namespace oddm_pce::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce {
namespace {

constexpr double kImpulse = 400;  // over the mean power; a burst's own peaks reach 16
constexpr int kBlankingRounds = 4;
constexpr double kMaxImpropriety = 0.7;
constexpr double kRounding =
    1e-9;  // above what summing 2^22 samples leaves of a constant's variance

HWY_EXPORT(sum_below);
HWY_EXPORT(transform);

InputLevels levels_of(const Moments& sum, std::size_t total) {
    InputLevels levels;
    levels.blanked = total - sum.count;
    if (sum.count == 0) return levels;
    const auto count = static_cast<double>(sum.count);
    levels.dc = {sum.i / count, sum.q / count};
    const double power = (sum.ii + sum.qq) / count - std::norm(levels.dc);
    if (power <= kRounding * std::norm(levels.dc)) return levels;
    const std::complex<double> square((sum.ii - sum.qq) / count, 2 * sum.iq / count);
    levels.power = power;
    levels.impropriety = (square - levels.dc * levels.dc) / power;
    return levels;
}

}  // namespace

InputLevels condition(Span<const cf32> raw, Span<cf32> clean) {
    require_size(clean, raw.size(), "clean");
    double limit = std::numeric_limits<double>::max();
    Moments sum = HWY_DYNAMIC_DISPATCH(sum_below)(raw, limit);
    for (int round = 0; round < kBlankingRounds && sum.count > 0; ++round) {
        const double impulse = kImpulse * (sum.ii + sum.qq) / static_cast<double>(sum.count);
        if (sum.peak <= impulse) break;
        limit = impulse;
        sum = HWY_DYNAMIC_DISPATCH(sum_below)(raw, limit);
    }
    const InputLevels levels = levels_of(sum, raw.size());

    // x - w conj(x) is proper for this w.
    const std::complex<double> c =
        std::abs(levels.impropriety) < kMaxImpropriety ? levels.impropriety : 0;
    const std::complex<double> w = c / (1 + std::sqrt(1 - std::norm(c)));
    const double power = levels.power * (1 + std::norm(w) - 2 * std::real(std::conj(w) * c));
    const double gain = power > 0 ? 1 / std::sqrt(power) : 0;
    HWY_DYNAMIC_DISPATCH(transform)
    (parts(raw.data()), raw.size(), levels.dc, gain * (1 - w.real()), gain * (1 + w.real()),
     -gain * w.imag(), parts(clean.data()));
    for (std::size_t t = 0; levels.blanked > 0 && t < raw.size(); ++t) {
        const double i = raw[t].real();
        const double q = raw[t].imag();
        if (!(i * i + q * q <= limit)) clean[t] = 0;
    }
    return levels;
}

}  // namespace oddm_pce
#endif
