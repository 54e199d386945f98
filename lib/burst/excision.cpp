// Narrow signals are notched, and what then still stands out in time is blanked: wide pulses, and
// the clicks of a narrow signal's keying. A notch makes a strong pulse ring, so where there are
// both, the pulse is blanked first and the notches are sought again.
//
// With p the power in each symbol's time and R the burst's level, a pulse is a run of n symbols
// with p > kHot R, but for short gaps, in which sum p > (kLoud n + kBrief) R.
#include "oddm_pce/burst/excision.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "require.h"
#include "vectors.h"

namespace oddm_pce {
namespace {

constexpr float kHot = 3;    // a sample is worth less than nothing from about here
constexpr float kLoud = 12;  // a sync word has 3 times the data's power, and fading may add 4 times
constexpr float kBrief = 40;  // a burst's own peaks reach 16
constexpr std::size_t kLongestGap = 2;
constexpr std::size_t kGroup = 4;  // symbols whose mean power enters the level
// The level is what this share of the burst's busy time exceeds, unless that is more than
// kSwing times what the larger share exceeds, which no fading explains.
constexpr double kUpperShare = 0.25, kLowerShare = 0.6;
constexpr float kSwing = 8;
// Of the parts, at one extreme. Less clipping than this leaves an error under -35 dB.
constexpr double kLeastClipped = 5e-4;
constexpr std::size_t kLeastClippedParts = 4;
constexpr std::size_t kBatch = 1024;  // symbols whose samples fit the first cache
constexpr uint8_t kAfter = 1, kBefore = 2;

using Marks = std::vector<uint8_t>;

std::vector<float> symbol_powers(Span<const cf32> samples, std::size_t step) {
    std::vector<float> powers((samples.size() + step - 1) / step);
    const std::size_t batch = std::min(kBatch, powers.size()) * step;
    std::vector<float> each(batch + step);
    for (std::size_t first = 0; first < samples.size(); first += batch) {
        const std::size_t count = std::min(batch, samples.size() - first);
        const std::size_t symbols = (count + step - 1) / step;
        vectors::powers(&samples[first], count, each.data());
        std::fill_n(&each[count], step, 0.0F);
        vectors::sum_groups(each.data(), step, symbols);
        std::copy_n(each.data(), symbols, &powers[first / step]);
    }
    return powers;
}

float burst_level(std::vector<float> groups, double busy) {
    const std::size_t count = groups.size() / kGroup;
    vectors::sum_groups(groups.data(), kGroup, count);
    groups.resize(count);
    groups.erase(std::remove(groups.begin(), groups.end(), 0.0F), groups.end());
    vectors::scale(groups.data(), 1.0F / kGroup, groups.size(), groups.data());
    return std::min(vectors::quantile(groups, 1 - kUpperShare * busy),
                    kSwing * vectors::quantile(groups, 1 - kLowerShare * busy));
}

/// kAfter for each symbol's time in a pulse; empty if there is none.
Marks pulses(const std::vector<float>& powers, double busy) {
    const float level = burst_level(powers, busy);
    Marks marks;
    if (!(level > 0) || vectors::peak(powers) <= kLoud * level) return marks;
    for (std::size_t first = 0; first < powers.size(); ++first) {
        if (powers[first] <= kHot * level) continue;
        std::size_t last = first;
        float sum = 0;
        for (std::size_t i = first; i < powers.size() && i <= last + kLongestGap + 1; ++i) {
            sum += powers[i];
            if (powers[i] > kHot * level) last = i;
        }
        const std::size_t count = last - first + 1;
        if (sum > (kLoud * static_cast<float>(count) + kBrief) * level) {
            marks.resize(powers.size());
            std::fill_n(&marks[first], count, kAfter);
        }
        first = last;
    }
    return marks;
}

void fill(Span<cf32> samples, const Excision& record, uint8_t least, cf32 value) {
    const std::size_t step = record.samples_per_symbol;
    for (std::size_t i = 0; i < record.blanked.size(); ++i) {
        if (record.blanked[i] < least) continue;
        std::fill_n(&samples[i * step], std::min(step, samples.size() - i * step), value);
    }
}

void merge(const Marks& marks, uint8_t as, Marks& into) {
    into.resize(std::max(into.size(), marks.size()));
    for (std::size_t i = 0; i < marks.size(); ++i) {
        if (marks[i] != 0) into[i] = std::max(into[i], as);
    }
}

/// Those of the pulses that also stand out in `plain`, if most of their energy passed the notches.
Marks dominant(Marks marks, const std::vector<float>& plain, const std::vector<float>& notched,
               double busy) {
    Marks before = pulses(plain, busy);
    before.resize(marks.size());
    double all = 0;
    double passed = 0;
    for (std::size_t i = 0; i < marks.size(); ++i) {
        marks[i] &= before[i];
        all += marks[i] != 0 ? plain[i] : 0;
        passed += marks[i] != 0 ? notched[i] : 0;
    }
    return 2 * passed > all ? marks : Marks{};
}

/// condition() leaves exact zeros where it found no usable sample.
void mark_missing(Span<const cf32> samples, Excision& record) {
    const std::size_t step = record.samples_per_symbol;
    record.blanked.resize((samples.size() + step - 1) / step);
    for (std::size_t t = 0; t < samples.size(); ++t) {
        if (samples[t] == cf32{}) record.blanked[t / step] = kAfter;
    }
}

/// A converter that clips gives its extreme values far more often than chance would.
void find_clipping(Span<const cf32> raw, Excision& record) {
    const Span<const float> values(parts(raw.data()), 2 * raw.size());
    const auto least =
        std::max(kLeastClippedParts,
                 static_cast<std::size_t>(kLeastClipped * static_cast<double>(values.size())));
    for (const bool high : {true, false}) {
        const auto [extreme, count] = vectors::extreme(values, high);
        if (count < least || !(high ? extreme > 0 : extreme < 0)) continue;
        std::vector<int64_t>& places = high ? record.clipped_high : record.clipped_low;
        for (std::size_t i = 0; i < values.size(); ++i) {
            const std::size_t symbol = i / 2 / record.samples_per_symbol;
            if (values[i] == extreme && (record.blanked.empty() || record.blanked[symbol] == 0)) {
                places.push_back(static_cast<int64_t>(i));
            }
        }
    }
}

}  // namespace

void Excision::apply(Span<cf32> samples) const {
    require(blanked.empty() ||
                blanked.size() == (samples.size() + samples_per_symbol - 1) / samples_per_symbol,
            "the samples must be as many as those that were cleaned");
    fill(samples, *this, kBefore, 0);
    notches.apply(samples);
    fill(samples, *this, kAfter, 0);
}

Excision excise(Span<const cf32> raw, int samples_per_symbol, double busy, Span<cf32> clean) {
    require(busy > 0 && busy <= 1, "the busy share is above 0 and at most 1");
    Excision record;
    record.samples_per_symbol = samples_per_symbol;
    record.levels = condition(raw, clean);
    const NotchConfig config{samples_per_symbol};
    record.notches = Notches(clean, config);
    if (record.levels.power == 0) return record;
    if (record.levels.blanked > 0) mark_missing(clean, record);

    const std::vector<float> plain = symbol_powers(clean, samples_per_symbol);
    std::vector<cf32> notched;
    const auto notch = [&] {
        notched.assign(clean.begin(), clean.end());
        record.apply(notched);
        return symbol_powers(notched, samples_per_symbol);
    };
    const std::vector<float> changed = record.notches.empty() ? std::vector<float>{} : notch();
    const std::vector<float>& powers = changed.empty() ? plain : changed;
    Marks marks = pulses(powers, busy);
    if (const Marks first = marks.empty() ? marks : dominant(marks, plain, powers, busy);
        !first.empty()) {
        merge(first, kBefore, record.blanked);
        fill(clean, record, kBefore, 0);
        record.notches = Notches(clean, config);
        marks = pulses(notch(), busy);
    }
    merge(marks, kAfter, record.blanked);

    if (record.has_holes()) {
        // The DC offset, the image and the level were those of the other signals too.
        if (notched.empty()) notched.assign(clean.begin(), clean.end());
        fill(notched, record, kAfter, std::numeric_limits<float>::quiet_NaN());
        record.kept = condition(notched, clean).power;
    }
    find_clipping(raw, record);
    return record;
}

}  // namespace oddm_pce
