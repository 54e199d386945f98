#include "oddm_pce/burst/sampler.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "simd_config.h"
#include "vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "burst/sampler.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Deals `depth` complex values to each of `step` branches, which lie `stride` values apart.
void deal(const cf32* HWY_RESTRICT in, std::size_t step, std::size_t depth, std::size_t stride,
          cf32* HWY_RESTRICT branches) {
    const auto copy = [](const cf32* from, cf32* to) {
        uint64_t pair = 0;
        hwy::CopyBytes<sizeof pair>(from, &pair);
        hwy::CopyBytes<sizeof pair>(&pair, reinterpret_cast<float*>(to));
    };
    if (step == 2) {  // the usual case, which vectorises
        for (std::size_t j = 0; j < depth; ++j) {
            copy(in + 2 * j, branches + j);
            copy(in + 2 * j + 1, branches + stride + j);
        }
        return;
    }
    for (std::size_t b = 0; b < step; ++b) {
        for (std::size_t j = 0; j < depth; ++j) copy(in + j * step + b, branches + b * stride + j);
    }
}

// out[i] = sum_k taps[k] in[offsets[k] + i], for i below `count` rounded up to four vectors.
// The loads bound it, so taps whose inputs lie one vector apart share them.
void filter(const float* in, const float* taps, Span<const std::size_t> offsets, std::size_t step,
            std::size_t count, float* out) {
    const hn::ScalableTag<float> d;
    constexpr std::size_t kVectors = 4;
    const std::size_t lanes = hn::Lanes(d), apart = step * (lanes / 2);
    const std::size_t paired = apart == 0 ? 0 : offsets.size() / (2 * apart) * 2 * apart;
    for (std::size_t i = 0; i < count; i += kVectors * lanes) {
        std::array<decltype(hn::Zero(d)), kVectors> sums, others;
        for (std::size_t v = 0; v < kVectors; ++v) sums[v] = others[v] = hn::Zero(d);
        for (std::size_t first = 0; first < paired; first += 2 * apart) {
            for (std::size_t k = first; k < first + apart; ++k) {
                const auto tap = hn::Set(d, taps[k]), other = hn::Set(d, taps[k + apart]);
                const float* from = in + offsets[k] + i;
                auto value = hn::LoadU(d, from);
                for (std::size_t v = 0; v < kVectors; ++v) {
                    sums[v] = hn::MulAdd(tap, value, sums[v]);
                    value = hn::LoadU(d, from + (v + 1) * lanes);
                    others[v] = hn::MulAdd(other, value, others[v]);
                }
            }
        }
        for (std::size_t k = paired; k < offsets.size(); ++k) {
            for (std::size_t v = 0; v < kVectors; ++v) {
                sums[v] = hn::MulAdd(hn::Set(d, taps[k]),
                                     hn::LoadU(d, in + offsets[k] + i + v * lanes), sums[v]);
            }
        }
        for (std::size_t v = 0; v < kVectors; ++v)
            hn::StoreU(sums[v] + others[v], d, out + i + v * lanes);
    }
}

}  // namespace oddm_pce::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce {
namespace {

HWY_EXPORT(deal);
HWY_EXPORT(filter);

constexpr double kMaxPosition = 1e12;
constexpr std::size_t kOverrun = 32;  // complex values in four of the widest vectors

/// exp(j 2 pi frequency t). Only its start is a recurrence, whose steps must wait for each other.
std::vector<cf32> tone(double frequency, std::size_t length) {
    constexpr std::size_t kStart = 64;
    std::vector<cf32> values(length);
    const cf64 advance = turn(frequency);
    cf64 phasor = 1;
    for (std::size_t t = 0; t < std::min(kStart, length); ++t, phasor *= advance)
        values[t] = phasor;
    cf64 lead = phasor;
    for (std::size_t t = kStart; t < length; t += kStart, lead *= phasor) {
        vectors::add_scaled(&values[t], cf32(lead), values.data(), std::min(kStart, length - t));
    }
    return values;
}

}  // namespace

Sampler::Sampler(Span<const float> bank, int phases, int samples_per_symbol)
    : bank_(bank.begin(), bank.end()), phases_(phases), samples_per_symbol_(samples_per_symbol) {
    if (phases < 1 || samples_per_symbol < 1 || bank.size() % phases != 0 ||
        bank.size() / phases % 2 == 0) {
        throw std::invalid_argument(
            "a sampler needs at least one sample a symbol, and filters of one odd length");
    }
}

void Sampler::sample(Span<const cf32> input, double frequency, Span<const double> starts,
                     Span<cf32> symbols) const {
    if (symbols.empty()) return;
    if (starts.empty() || symbols.size() % starts.size() != 0) {
        throw std::invalid_argument("the symbols must divide into one run for each start");
    }
    if (!std::isfinite(frequency) || !std::all_of(starts.begin(), starts.end(), [](double start) {
            return std::abs(start) < kMaxPosition;
        })) {
        throw std::invalid_argument("the frequency and the starts must be finite");
    }
    const auto step = static_cast<std::size_t>(samples_per_symbol_);
    const std::size_t run = symbols.size() / starts.size();
    const std::size_t taps = bank_.size() / phases_;
    const std::size_t depth = run + taps / step;  // of each polyphase branch
    const std::size_t branch = depth + kOverrun;
    const auto window = static_cast<int64_t>(depth * step);

    const std::vector<cf32> carrier = tone(-frequency, window);
    std::vector<std::size_t> offsets(taps);
    for (std::size_t k = 0; k < taps; ++k) offsets[k] = 2 * (k % step * branch + k / step);
    std::vector<cf32> mixed(window);
    std::vector<cf32> branches(step * branch);
    std::vector<cf32> filtered(run + kOverrun);

    for (std::size_t r = 0; r < starts.size(); ++r) {
        const int64_t tick = std::llround(starts[r] * phases_);
        const int64_t phase = (tick % phases_ + phases_) % phases_;
        const int64_t first = (tick - phase) / phases_ - static_cast<int64_t>(taps / 2);
        const int64_t low = std::clamp<int64_t>(-first, 0, window);
        const int64_t high = std::clamp(static_cast<int64_t>(input.size()) - first, low, window);
        if (high - low < window) std::fill(mixed.begin(), mixed.end(), 0);
        if (high > low) {
            vectors::multiply(input.data() + (first + low), &carrier[low], high - low, &mixed[low]);
        }
        HWY_DYNAMIC_DISPATCH(deal)(mixed.data(), step, depth, branch, branches.data());
        HWY_DYNAMIC_DISPATCH(filter)
        (parts(branches.data()), &bank_[phase * taps], offsets, step, 2 * run,
         parts(filtered.data()));

        const cf32 lag(turn(-frequency * static_cast<double>(first)));
        std::fill_n(&symbols[r * run], run, 0);
        vectors::add_scaled(&symbols[r * run], lag, filtered.data(), run);
    }
}

}  // namespace oddm_pce
#endif
