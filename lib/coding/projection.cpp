#include "coding/coding.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/projection.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::coding::HWY_NAMESPACE {

float project(const float* values, const float* onto, int count) {
    namespace hn = hwy::HWY_NAMESPACE;
    const hn::ScalableTag<float> tag;
    const int lanes = static_cast<int>(hn::Lanes(tag));
    auto products = hn::Zero(tag);
    auto squares = hn::Zero(tag);
    int index = 0;
    for (; index + lanes <= count; index += lanes) {
        const auto base = hn::LoadU(tag, onto + index);
        products = hn::MulAdd(base, hn::LoadU(tag, values + index), products);
        squares = hn::MulAdd(base, base, squares);
    }
    float product = hn::GetLane(hn::SumOfLanes(tag, products));
    float square = hn::GetLane(hn::SumOfLanes(tag, squares));
    for (; index < count; ++index) {
        product += onto[index] * values[index];
        square += onto[index] * onto[index];
    }
    return product / square;
}

}  // namespace oddm_pce::coding::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::coding {

HWY_EXPORT(project);

float projection(Span<const cf32> values, Span<const cf32> onto) {
    return HWY_DYNAMIC_DISPATCH(project)(reinterpret_cast<const float*>(values.data()),
                                         reinterpret_cast<const float*>(onto.data()),
                                         2 * static_cast<int>(onto.size()));
}

}  // namespace oddm_pce::coding
#endif
