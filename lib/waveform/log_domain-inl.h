// Vectors of floats: loads of part of one, and sums of probabilities held as logarithms.

// Highway compiles this once for each target, so the guard toggles.
#if defined(ODDM_PCE_LOG_DOMAIN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_PCE_LOG_DOMAIN_INL_H
#undef ODDM_PCE_LOG_DOMAIN_INL_H
#else
#define ODDM_PCE_LOG_DOMAIN_INL_H
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<float>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr size_t kLanes = hn::MaxLanes(kTag);

HWY_INLINE Vec all(float value) { return hn::Set(kTag, value); }

/// The first `count` lanes from memory, and zeros.
HWY_INLINE Vec load(const float* from, size_t count) {
    if (HWY_LIKELY(count == kLanes)) return hn::LoadU(kTag, from);
#if HWY_MEM_OPS_MIGHT_FAULT
    HWY_ALIGN float padded[kLanes] = {};
    hn::SafeCopyN(count, kTag, from, padded);
    return hn::Load(kTag, padded);
#else
    return hn::MaskedLoad(hn::FirstN(kTag, count), kTag, from);
#endif
}

HWY_INLINE void store(Vec value, float* to, size_t count) {
    if (HWY_LIKELY(count == kLanes)) return hn::StoreU(value, kTag, to);
    HWY_ALIGN float padded[kLanes];
    hn::Store(value, kTag, padded);
    hn::SafeCopyN(count, kTag, padded, to);
}

/// Coefficients start at the highest power.
template <size_t kCount>
HWY_INLINE Vec polynomial(Vec x, const float (&coefficients)[kCount]) {
    Vec sum = all(coefficients[0]);
    for (size_t i = 1; i < kCount; ++i) sum = hn::MulAdd(sum, x, all(coefficients[i]));
    return sum;
}

// Highway's Exp and Log1p serve the whole real line. These two need neither their range
// reduction nor their division. The coefficients interpolate at Chebyshev nodes, to within 2e-7.

/// exp(-x) for x >= 0. It stops falling at exp(-limit), so that its products are never denormal.
HWY_INLINE Vec decay(Vec x, float limit = 50) {
    constexpr float kPowerOfTwo[] = {
        1.5453163e-4f, 1.33908634e-3f, 9.61808256e-3f, 5.55035711e-2f, 0.240226508f, 0.693147188f,
        1.0f};
    const hn::RebindToSigned<Tag> ints;
    const Vec octaves = hn::Mul(hn::Min(x, all(limit)), all(-1.44269504f));
    const auto whole = hn::NearestInt(octaves);
    const Vec rest = polynomial(hn::Sub(octaves, hn::ConvertTo(kTag, whole)), kPowerOfTwo);
    return hn::BitCast(kTag, hn::Add(hn::BitCast(ints, rest), hn::ShiftLeft<23>(whole)));
}

/// ln(exp(a) + exp(b)).
HWY_INLINE Vec log_sum(Vec a, Vec b) {
    constexpr float kLog1pOverX[] = {-8.37115255e-3f, 4.34938998e-2f, -0.106850029f, 0.176874767f,
                                     -0.244747742f,   0.332719284f,   -0.499971745f, 0.999999781f};
    const Vec ratio = decay(hn::AbsDiff(a, b));
    return hn::MulAdd(ratio, polynomial(ratio, kLog1pOverX), hn::Max(a, b));
}

}  // namespace
}  // namespace oddm_pce::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
