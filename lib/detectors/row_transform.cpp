#include "detectors/row_transform.h"

#include <cmath>

#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/row_transform.cpp"
#include <hwy/foreach_target.h>

#include "detectors/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

HWY_INLINE Real within(Real value, int block, int blocks) {
    return hn::IfThenElseZero(hn::FirstN(Tag(), blocks - block), value);
}

float mean_value(const float* values, int blocks) {
    Real sum = all(0);
    for (int block = 0; block < blocks; block += kLanes) {
        sum = sum + within(hn::Load(Tag(), values + block), block, blocks);
    }
    return total(sum) / blocks;
}

// With w = v / (v + variance): out = mean + (w / mean(w)) (estimate - mean), whose error has the
// variance v (1 / mean(w) - 1), here as mean(w variance) / mean(w) to keep its precision.
float lmmse(const RowEstimate& estimate, const Belief& prior, int blocks, Line out) {
    Real weights = all(0);
    Real errors = all(0);
    for (int block = 0; block < blocks; block += kLanes) {
        const Real variance = hn::Load(Tag(), estimate.variance + block);
        const Real weight = within(inverse(all(prior.variance) + variance), block, blocks);
        hn::Store(weight, Tag(), out.re + block);
        weights = weights + weight;
        errors = hn::MulAdd(weight, variance, errors);
    }
    const float sum = total(weights);
    for (int block = 0; block < blocks; block += kLanes) {
        const Real weight = hn::Load(Tag(), out.re + block) * all(blocks / sum);
        Complex value = load(prior.mean, block);
        add_scaled(value, sub(load(estimate.mean, block), value), weight);
        store(value, out, block);
    }
    return total(errors) / sum;
}

void interleave(Line line, float gain, int blocks, cf32* out) {
    for (int block = 0; block < blocks; block += kLanes) {
        Complex value = scale(load(line, block), all(gain));
        hn::StoreInterleaved2(value.re, value.im, Tag(), reinterpret_cast<float*>(out + block));
    }
}

void deinterleave(const cf32* samples, float gain, int blocks, Line out) {
    for (int block = 0; block < blocks; block += kLanes) {
        Complex value = zero();
        hn::LoadInterleaved2(Tag(), reinterpret_cast<const float*>(samples + block), value.re,
                             value.im);
        store(scale(value, within(all(gain), block, blocks)), out, block);
    }
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {
namespace {

HWY_EXPORT(mean_value);
HWY_EXPORT(lmmse);
HWY_EXPORT(interleave);
HWY_EXPORT(deinterleave);

float unitary(int size) { return 1 / std::sqrt(static_cast<float>(size)); }

}  // namespace

void split(Span<const cf32> samples, int rows, const Lines& out, int first) {
    const int blocks = static_cast<int>(samples.size()) / rows;
    // A few blocks at a time, so that they stay in the first-level cache while all rows read them.
    for (int block = 0; block < blocks; block += kWidestVector) {
        const int count = std::min(kWidestVector, blocks - block);
        for (int row = 0; row < rows; ++row) {
            const Line line = out[first + row];
            const cf32* sample = &samples[block * rows + row];
#pragma GCC unroll 16
            for (int i = 0; i < count; ++i, sample += rows) {
                line.re[block + i] = sample->real();
                line.im[block + i] = sample->imag();
            }
        }
    }
}

void join(Line line, Span<cf32> out) {
    for (std::size_t index = 0; index < out.size(); ++index) {
        out[index] = {line.re[index], line.im[index]};
    }
}

RowTransform::RowTransform(int blocks)
    : blocks_(blocks), dft_(blocks), lines_(kLineCount, blocks) {}

void RowTransform::to_symbols(Line samples, Span<cf32> symbols) {
    HWY_DYNAMIC_DISPATCH(interleave)(samples, unitary(blocks_), blocks_, dft_.time().data());
    dft_.forward();
    std::copy_n(dft_.doppler().data(), blocks_, symbols.data());
}

float RowTransform::average(const RowEstimate& estimate, Span<cf32> symbols) {
    to_symbols(estimate.mean, symbols);
    return HWY_DYNAMIC_DISPATCH(mean_value)(estimate.variance, blocks_);
}

float RowTransform::combine(const RowEstimate& estimate, const Belief& prior, Span<cf32> symbols) {
    const float variance = HWY_DYNAMIC_DISPATCH(lmmse)(estimate, prior, blocks_, lines_[kCombined]);
    to_symbols(lines_[kCombined], symbols);
    return variance;
}

Belief RowTransform::to_time(const SoftRow& row) {
    if (row.means.empty()) return ignorance();
    std::copy_n(row.means.data(), blocks_, dft_.doppler().data());
    dft_.inverse();
    HWY_DYNAMIC_DISPATCH(deinterleave)
    (dft_.time().data(), unitary(blocks_), blocks_, lines_[kBelief]);
    return {lines_[kBelief], row.variance};
}

}  // namespace oddm_pce::detectors
#endif
