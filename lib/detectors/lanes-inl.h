// Complex arithmetic with one block in each SIMD lane. Included once for each Highway target.
#if defined(ODDM_PCE_DETECTORS_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_PCE_DETECTORS_LANES_INL_H
#undef ODDM_PCE_DETECTORS_LANES_INL_H
#else
#define ODDM_PCE_DETECTORS_LANES_INL_H
#endif

#include <hwy/highway.h>

#include "detectors/lines.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kWidestVector>;
using Real = hn::Vec<Tag>;
constexpr int kLanes = static_cast<int>(sizeof(Real) / sizeof(float));

/// Stands in for zero as a divisor, where a block has no signal at all.
constexpr float kTiny = 1e-12F;

// Locals of this type are not declared const: GCC would keep a copy of each on the stack.
struct Complex {
    Real re, im;
};

/// The number of vectors that cover `blocks` blocks.
constexpr int groups_of(int blocks) { return (blocks + kLanes - 1) / kLanes; }

HWY_INLINE Complex* reserve_complex(Buffer& buffer, std::size_t count) {
    buffer.reserve(count * 2 * kLanes);
    return buffer.as<Complex>();
}

/// Starts to fetch vectors that will soon be read.
HWY_INLINE void prefetch(const Complex* first, int count) {
    constexpr std::size_t kCacheLine = 64;
    for (std::size_t byte = 0; byte < count * sizeof(Complex); byte += kCacheLine) {
        __builtin_prefetch(reinterpret_cast<const char*>(first) + byte);
    }
}

HWY_INLINE Real all(float value) { return hn::Set(Tag(), value); }
HWY_INLINE Real inverse(Real value) { return all(1) / hn::Max(value, all(kTiny)); }
HWY_INLINE float total(Real value) { return hn::GetLane(hn::SumOfLanes(Tag(), value)); }
HWY_INLINE Complex zero() { return {all(0), all(0)}; }
HWY_INLINE Complex add(const Complex& a, const Complex& b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex sub(const Complex& a, const Complex& b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE Complex scale(const Complex& a, Real b) { return {a.re * b, a.im * b}; }
HWY_INLINE Complex conj(const Complex& a) { return {a.re, hn::Neg(a.im)}; }

/// sum + Re(conj(a) b)
HWY_INLINE Real dot(const Complex& a, const Complex& b, Real sum = all(0)) {
    return hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum));
}

/// sum += a b, for a real b
HWY_INLINE void add_scaled(Complex& sum, const Complex& a, Real b) {
    sum.re = hn::MulAdd(a.re, b, sum.re);
    sum.im = hn::MulAdd(a.im, b, sum.im);
}

/// sum += a b
HWY_INLINE void add_product(Complex& sum, const Complex& a, const Complex& b) {
    const Real re = hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re));
    sum.im = hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im));
    sum.re = re;
}

/// sum -= a b
HWY_INLINE void sub_product(Complex& sum, const Complex& a, const Complex& b) {
    const Real re = hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re));
    sum.im = hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im));
    sum.re = re;
}

/// sum += conj(a) b
HWY_INLINE void add_conj_product(Complex& sum, const Complex& a, const Complex& b) {
    const Real re = dot(a, b, sum.re);
    sum.im = hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im));
    sum.re = re;
}

/// sum -= conj(a) b
HWY_INLINE void sub_conj_product(Complex& sum, const Complex& a, const Complex& b) {
    const Real re = hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re));
    sum.im = hn::MulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im));
    sum.re = re;
}

HWY_INLINE Complex load(Line line, int block) {
    return {hn::Load(Tag(), line.re + block), hn::Load(Tag(), line.im + block)};
}

HWY_INLINE void store(const Complex& value, Line line, int block) {
    hn::Store(value.re, Tag(), line.re + block);
    hn::Store(value.im, Tag(), line.im + block);
}

/// A vector of blocks, seen `shift` blocks further on and wrapping round the frame. Lanes past the
/// last block read as zero and are not written.
struct Blocks {
    int first, shift, count;

    bool contiguous() const {
        return first + shift >= 0 && first + std::max(shift, 0) + kLanes <= count;
    }
    int used() const { return std::min(kLanes, count - first); }
    int at(int lane) const { return wrap(first + shift + lane, count); }
};

HWY_NOINLINE inline Real gather(const float* values, const Blocks& blocks) {
    HWY_ALIGN float lanes[kLanes] = {};
    for (int lane = 0; lane < blocks.used(); ++lane) lanes[lane] = values[blocks.at(lane)];
    return hn::Load(Tag(), lanes);
}

HWY_INLINE Real load(const float* values, const Blocks& blocks) {
    if (blocks.shift == 0 || blocks.contiguous()) {
        return hn::LoadU(Tag(), values + blocks.first + blocks.shift);
    }
    return gather(values, blocks);
}

HWY_INLINE Complex load(Line line, const Blocks& blocks) {
    return {load(line.re, blocks), load(line.im, blocks)};
}

HWY_INLINE void store(Real value, float* values, const Blocks& blocks) {
    if (blocks.shift == 0 || blocks.contiguous()) {
        hn::StoreU(value, Tag(), values + blocks.first + blocks.shift);
        return;
    }
    HWY_ALIGN float lanes[kLanes];
    hn::Store(value, Tag(), lanes);
    for (int lane = 0; lane < blocks.used(); ++lane) values[blocks.at(lane)] = lanes[lane];
}

HWY_INLINE void store(const Complex& value, Line line, const Blocks& blocks) {
    store(value.re, line.re, blocks);
    store(value.im, line.im, blocks);
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
