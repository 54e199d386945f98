#include "oddm_pce/estimation/measurement.h"

#include "detectors/tap_model.h"
#include "estimation/frames.h"
#include "estimation/grid.h"
#include "estimation/loops.h"
#include "receiver/flush_denormals.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/measurement.cpp"
#include <hwy/foreach_target.h>

#include "detectors/lanes-inl.h"

// A block's samples, or its delays, lie side by side in the lanes, so that a frame of few blocks
// wastes none. Every plane has room past its end.
HWY_BEFORE_NAMESPACE();
namespace oddm_pce::estimation::HWY_NAMESPACE {
using namespace detectors::HWY_NAMESPACE;
using detectors::Line;

constexpr int kTogether = 3;  // vectors whose sums run side by side, to hide the latency

HWY_INLINE Complex load_at(Line planes, std::ptrdiff_t at) {
    return {hn::LoadU(Tag(), planes.re + at), hn::LoadU(Tag(), planes.im + at)};
}

/// out[m] = received[m] - sum_l sent[m - delays[l]] sum_i gains[l][i] shares[i][m], in one block.
void subtract_echoes(Line sent, Span<const int> delays, const cf32* gains, int nodes,
                     const Table<float>& shares, const cf32* received, int rows, cf32* out) {
    for (int m = 0; m < rows; m += kTogether * kLanes) {
        Complex sums[kTogether];
        for (Complex& sum : sums) sum = zero();
        const cf32* gain = gains;
        for (const int delay : delays) {
            Complex taps[kTogether];
            for (Complex& tap : taps) tap = zero();
            for (int node = 0; node < nodes; ++node, ++gain) {
                Complex at_node{all(gain->real()), all(gain->imag())};
                for (int i = 0; i < kTogether; ++i) {
                    const Real share = hn::LoadU(Tag(), shares[node] + m + i * kLanes);
                    detectors::HWY_NAMESPACE::add_scaled(taps[i], at_node, share);
                }
            }
            for (int i = 0; i < kTogether; ++i) {
                add_product(sums[i], taps[i], load_at(sent, m + i * kLanes - delay));
            }
        }
        HWY_ALIGN float echoes[kTogether][2 * kLanes];
        for (int i = 0; i < kTogether; ++i) {
            hn::StoreInterleaved2(sums[i].re, sums[i].im, Tag(), echoes[i]);
            const int at = std::min(m + i * kLanes, rows);
            const int count = 2 * std::min(kLanes, rows - at);
            for (int j = 0; j < count; ++j)
                parts(out + at)[j] = parts(received + at)[j] - echoes[i][j];
        }
    }
}

/// out[l] = sum over `rows` m of heard[m + l] conj(means[m stride]), in one block.
void correlate(Line heard, const cf32* means, std::ptrdiff_t stride, Span<const int> rows,
               int delays, Line out) {
    for (int l = 0; l < delays; l += kTogether * kLanes) {
        Complex sums[kTogether];
        for (Complex& sum : sums) sum = zero();
        for (const int m : rows) {
            Complex sent{all(means[m * stride].real()), all(means[m * stride].imag())};
            for (int i = 0; i < kTogether; ++i) {
                add_conj_product(sums[i], sent, load_at(heard, m + l + i * kLanes));
            }
        }
        for (int i = 0; i < kTogether; ++i) store(sums[i], out, l + i * kLanes);
    }
}

}  // namespace oddm_pce::estimation::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::estimation {
namespace {

using detectors::Line;
using detectors::Lines;

HWY_EXPORT(subtract_echoes);
HWY_EXPORT(correlate);

// The most by which the loops above run past an end.
constexpr int kOverrun = HWY_NAMESPACE::kTogether * detectors::kWidestVector;

void check(const FrameLayout& frame, DelayRange delays, int antennas, Span<cf32> courses) {
    require(delays.count >= 1 && delays.count <= 2 * kMaxTapDelay &&
                delays.first >= -kMaxTapDelay && delays.first <= kMaxTapDelay - delays.count,
            "the search needs a delay, and none beyond those that a tap may have");
    require_size(courses, std::size_t{1} * antennas * delays.count * frame.doppler_bins,
                 "the courses");
}

/// The stream that the means make, from `before` samples ahead of the first block to `after` past
/// the last.
Lines sent_stream(const FrameLayout& frame, Span<const cf32> means, int before, int after) {
    const int rows = frame.delay_bins;
    const int blocks = frame.doppler_bins;
    const int size = rows * blocks;
    Lines stream(1, before + size + after);
    const Line sent{stream[0].re + before, stream[0].im + before};
    constexpr int kTile = 8;  // blocks whose means share a cache line
    for (int first = 0; first < blocks; first += kTile) {
        for (int m = 0; m < rows; ++m) {
            for (int n = first; n < std::min(first + kTile, blocks); ++n) {
                sent.re[n * rows + m] = means[m * blocks + n].real();
                sent.im[n * rows + m] = means[m * blocks + n].imag();
            }
        }
    }
    const int prefix = std::min(before, frame.cyclic_prefix);
    std::copy_n(sent.re + size - prefix, prefix, sent.re - prefix);
    std::copy_n(sent.im + size - prefix, prefix, sent.im - prefix);
    return stream;
}

/// Adds each searched tap's gain at times[l] + n M to its course.
void add_taps(const FrameLayout& frame, const TapResponseView& taps, DelayRange delays,
              Span<const double> times, Span<cf32> courses) {
    const int blocks = frame.doppler_bins;
    std::vector<cf32> tone(blocks);
    for (std::size_t q = 0; q < taps.dopplers.size(); ++q) {
        const cf64 step = turn(taps.dopplers[q] * frame.delay_bins);
        cf64 phase = 1;
        for (int n = 0; n < blocks; ++n, phase *= step) tone[n] = phase;
        for (std::size_t l = 0; l < taps.delays.size(); ++l) {
            const int64_t tap = int64_t{taps.delays[l]} - delays.first;
            if (tap < 0 || tap >= delays.count) continue;
            const cf64 start = turn(taps.dopplers[q] * times[tap]);
            for (std::size_t a = 0; a < static_cast<std::size_t>(taps.antennas); ++a) {
                const cf64 weight =
                    taps.weights[(a * taps.delays.size() + l) * taps.dopplers.size() + q];
                if (weight == 0.0) continue;
                vectors::add_scaled(&courses[(a * delays.count + tap) * blocks],
                                    cf32(weight * start), tone.data(), blocks);
            }
        }
    }
}

}  // namespace

double normalise(Span<const cf32> samples, Span<cf32> out) {
    require_size(out, samples.size(), "the output");
    const float peak = vectors::peak({parts(samples.data()), 2 * samples.size()});
    if (!std::isfinite(peak)) {
        std::transform(samples.begin(), samples.end(), out.begin(), [](cf32 sample) {
            return std::isfinite(sample.real()) && std::isfinite(sample.imag()) ? sample : cf32{};
        });
        return normalise(out, out);
    }
    int exponent = 0;
    std::frexp(peak, &exponent);
    exponent = std::clamp(exponent, -126, 126);  // so that its inverse is a normal float
    vectors::scale(parts(samples.data()), std::ldexp(1.0F, -exponent), 2 * samples.size(),
                   parts(out.data()));
    return std::ldexp(1.0, exponent);
}

void from_pilot(const FrameLayout& frame, Span<const cf32> received, int row,
                Span<const cf32> pilot, DelayRange delays, Span<cf32> courses) {
    const int antennas = antennas_in(frame, received);
    check(frame, delays, antennas, courses);
    require(row >= 0 && row < frame.delay_bins, "the pilot lies in one of the rows");
    require_size(pilot, frame.doppler_bins, "the pilot");
    const std::ptrdiff_t blocks = frame.doppler_bins;
    const std::ptrdiff_t length = frame.samples();
    std::vector<cf32> inverse(blocks);
    for (int n = 0; n < blocks; ++n) inverse[n] = std::conj(pilot[n]) / std::norm(pilot[n]);
    cf32* course = courses.data();
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const cf32* samples = &received[antenna * length];
        for (int l = 0; l < delays.count; ++l, course += blocks) {
            std::ptrdiff_t at = frame.cyclic_prefix + row + delays.first + l;
            for (int n = 0; n < blocks; ++n, at += frame.delay_bins) {
                course[n] = at >= 0 && at < length ? oddm_pce::times(samples[at], inverse[n]) : 0;
            }
        }
    }
}

void residual_of(const FrameLayout& frame, Span<const cf32> received, const TapResponseView& taps,
                 Span<const cf32> means, Span<cf32> residual) {
    const int rows = frame.delay_bins;
    require(antennas_in(frame, received) == taps.antennas, "each antenna needs its taps");
    require_size(means, std::size_t{1} * rows * frame.doppler_bins, "the means");
    require_size(residual, received.size(), "the residual");
    const FlushDenormals flush;
    detectors::TapModel model;
    model.set(frame, taps, 1);
    const Table<float> shares(model.nodes, rows + kOverrun);
    shares.clear();
    for (int m = 0; m < rows; ++m) {
        for (int node = 0; node < model.nodes; ++node) {
            shares[node][m] = model.interpolation[m * model.nodes + node] / model.gain;
        }
    }
    const int before = std::max(model.delays.back(), 0);
    const int after = std::max(-model.delays.front(), 0) + kOverrun;
    const Lines stream = sent_stream(frame, means, before, after);
    std::vector<cf32> gains(model.taps() * model.nodes);
    for (std::size_t antenna = 0; antenna < static_cast<std::size_t>(taps.antennas); ++antenna) {
        std::size_t at = antenna * frame.samples() + frame.cyclic_prefix;
        std::fill_n(&residual[antenna * frame.samples()], frame.cyclic_prefix, cf32{});
        for (int n = 0; n < frame.doppler_bins; ++n, at += rows) {
            for (std::size_t i = 0; i < gains.size(); ++i) {
                const Line line = model.at_nodes[antenna * gains.size() + i];
                gains[i] = {line.re[n], line.im[n]};
            }
            const Line sent{stream[0].re + before + n * rows, stream[0].im + before + n * rows};
            HWY_DYNAMIC_DISPATCH(subtract_echoes)
            (sent, model.delays, gains.data(), model.nodes, shares, &received[at], rows,
             &residual[at]);
        }
    }
}

void from_rows(const FrameLayout& frame, Span<const cf32> residual, const TapResponseView& taps,
               Span<const cf32> means, Span<const double> row_noise, DelayRange delays,
               Span<cf32> courses, Span<double> times) {
    const int rows = frame.delay_bins;
    const int blocks = frame.doppler_bins;
    require(antennas_in(frame, residual) == taps.antennas, "each antenna needs its taps");
    check(frame, delays, taps.antennas, courses);
    require_size(means, std::size_t{1} * rows * blocks, "the means");
    require_size(row_noise, rows, "the rows' noise");
    require_size(times, delays.count, "the times");
    require_size(taps.weights, taps.antennas * taps.delays.size() * taps.dopplers.size(),
                 "weights");
    const FlushDenormals flush;

    const int width = rows + delays.count - 1;
    const double least = *std::min_element(row_noise.begin(), row_noise.end()) + kTiny;
    std::vector<float> trust(width);  // from the first delay on
    for (int i = 0; i < width; ++i) {
        trust[i] = least / (row_noise[detectors::wrap(delays.first + i, rows)] + kTiny);
    }
    std::vector<int> sent_rows;
    std::vector<float> energies(rows);
    std::vector<float> moments(rows);
    for (int m = 0; m < rows; ++m) {
        const float* row = parts(&means[m * blocks]);
        energies[m] = dot(row, row, 2 * blocks) / blocks;
        moments[m] = m * energies[m];
        if (energies[m] > 0) sent_rows.push_back(m);
    }
    std::vector<float> scales(delays.count);
    for (int l = 0; l < delays.count; ++l) {
        scales[l] = 1 / (dot(&trust[l], energies.data(), rows) + kTiny);
        const double centroid = dot(&trust[l], moments.data(), rows) * scales[l];
        times[l] = frame.cyclic_prefix + delays.first + l + centroid;
    }

    const Lines planes(2, width + kOverrun);
    const Line heard = planes[0];
    const Line sums = planes[1];
    const int length = frame.samples();
    for (std::size_t antenna = 0; antenna < static_cast<std::size_t>(taps.antennas); ++antenna) {
        const cf32* samples = &residual[antenna * length];
        for (int n = 0; n < blocks; ++n) {
            const int start = frame.cyclic_prefix + n * rows + delays.first;
            const int end = std::min(width, length - start);
            if (start < 0 || end < width) planes.clear(0);
            for (int i = std::max(-start, 0); i < end; ++i) {
                heard.re[i] = trust[i] * samples[start + i].real();
                heard.im[i] = trust[i] * samples[start + i].imag();
            }
            HWY_DYNAMIC_DISPATCH(correlate)
            (heard, &means[n], blocks, sent_rows, delays.count, sums);
            for (int l = 0; l < delays.count; ++l) {
                courses[(antenna * delays.count + l) * blocks + n] =
                    cf32(sums.re[l], sums.im[l]) * scales[l];
            }
        }
    }
    add_taps(frame, taps, delays, times, courses);
}

}  // namespace oddm_pce::estimation
#endif
