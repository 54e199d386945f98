#include "oddm_pce/sync/timing.h"

#include "require.h"
#include "sync/phasors.h"

namespace oddm_pce {
namespace {

using namespace sync;

constexpr int kPartsPerSymbol = 2;   // of the largest drift: an echo moves half a symbol in a part
constexpr int kMinParts = 6;         // enough that one in a fade leaves a slope to find
constexpr int kMaxParts = 30;        // bounds the work, as kMaxSlopes does
constexpr int kSlopesPerSymbol = 4;  // of drift: well within the peak, so that a parabola fits it
constexpr int kMaxSlopes = 50;       // on each side of 0
constexpr float kSignificant = 0.02F;  // of the strongest echo: an off-grid path's second sidelobe
constexpr float kNoiseMargin = 4.5F;   // deviations, which an empty tap exceeds once in 300,000
constexpr int kLeadDivisor = 4;  // a quarter of the spare guard goes first: weak paths come late
constexpr int kMaxReach = 1 << 14;

int checked_reach(int count, int reach, int max_delay) {
    require(count >= kMinParts && max_delay >= 0 && max_delay < reach && reach <= kMaxReach,
            "timing needs 6 steps, and a window that holds the longest delay");
    return reach;
}

}  // namespace

TimingEstimator::TimingEstimator(int count, int spacing, int reach, int max_delay)
    : count_(count),
      reach_(checked_reach(count, reach, max_delay)),
      max_delay_(max_delay),
      dft_(2 * reach * kHalves) {
    const double drift = kMaxClockError * (count + 1) * spacing;  // symbols a frame
    int parts = 1;
    if (spacing > 0) {
        parts = std::clamp<int>(std::ceil(kPartsPerSymbol * drift), kMinParts, kMaxParts);
        slopes_ = std::min<int>(std::ceil(kSlopesPerSymbol * drift), kMaxSlopes);
    }
    for (int part = 0; part <= parts; ++part) edges_.push_back(part * count / parts);
    for (int part = 0; part < parts; ++part) {
        times_.push_back((edges_[part] + edges_[part + 1] - count) / 2.0 * spacing);
    }
}

Timing TimingEstimator::estimate(Span<const cf32> steps, float deviation) const {
    const int width = 2 * reach_, size = width * kHalves, bins = size / 2 + 1;
    require_size(steps, static_cast<std::size_t>(count_) * size, "the steps");
    std::vector<cf32> sums(times_.size() * size), total(size);
    for (std::size_t part = 0; part < times_.size(); ++part) {
        cf32* sum = &sums[part * size];
        for (int n = edges_[part]; n < edges_[part + 1]; ++n) {
            vectors::add(parts(sum), parts(&steps[n * size]), 2 * size);
        }
        vectors::add(parts(total.data()), parts(sum), 2 * size);
    }
    std::complex<double> weighted;
    for (const std::complex<double> value : total) weighted += value * std::sqrt(std::norm(value));
    Timing timing;
    timing.turn = std::arg(weighted);

    const cf32 back(std::polar(1.0, -timing.turn));
    RowDft dft = dft_;
    std::vector<cf32> spectra;
    for (std::size_t part = 0; part < times_.size(); ++part) {
        for (int i = 0; i < size; ++i) {
            dft.time()[i] =
                times(sums[part * size + i % kHalves * width + i / kHalves], back).real();
        }
        dft.forward();
        spectra.insert(spectra.end(), dft.doppler().begin(), dft.doppler().begin() + bins);
    }
    if (slopes_ > 0) timing.clock_error = sharpest_slope(spectra);
    place(aligned(spectra, timing.clock_error), deviation, timing);
    return timing;
}

std::vector<cf32> TimingEstimator::aligned(const std::vector<cf32>& spectra,
                                           double clock_error) const {
    std::vector<cf32> sum(spectra.size() / times_.size());
    std::vector<cf32> advances, shifts(times_.size(), 1);
    for (const double time : times_) advances.emplace_back(turn(clock_error * time / (2 * reach_)));
    for (std::size_t bin = 0; bin < sum.size(); ++bin) {
        cf32 total = 0;
        for (std::size_t part = 0; part < times_.size(); ++part) {
            total += times(spectra[part * sum.size() + bin], shifts[part]);
            shifts[part] = times(shifts[part], advances[part]);
        }
        sum[bin] = total;
    }
    return sum;
}

// One more slope is tried on each side, so that a parabola can be laid through any peak.
double TimingEstimator::sharpest_slope(const std::vector<cf32>& spectra) const {
    const double unit = kMaxClockError / slopes_;
    std::vector<double> sharpness;
    for (int slope = -slopes_ - 1; slope <= slopes_ + 1; ++slope) {
        double sum = 0;
        for (const cf32 value : aligned(spectra, slope * unit)) sum += power(value);
        sharpness.push_back(sum);
    }
    const auto top = std::max_element(sharpness.begin() + 1, sharpness.end() - 1);
    const double curvature = 2 * top[0] - top[-1] - top[1];
    const double shift =
        curvature > 0 ? std::clamp((top[1] - top[-1]) / (2 * curvature), -1.0, 1.0) : 0;
    return (static_cast<double>(top - sharpness.begin() - slopes_ - 1) + shift) * unit;
}

void TimingEstimator::place(const std::vector<cf32>& spectrum, float deviation,
                            Timing& timing) const {
    const int width = 2 * reach_;
    // Sampled at d + phase, the profile's bins k and k - width alias. Its energy is then a constant
    // plus Re(exp(j 2 pi phase) sum_k P[k] P[width - k]).
    cf64 aliases;
    for (int bin = 0; bin <= width; ++bin)
        aliases += cf64(spectrum[bin]) * cf64(spectrum[width - bin]);
    const double cycles = -std::arg(aliases) / (2 * M_PI), phase = cycles - std::floor(cycles);

    RowDft dft = dft_;
    // The profile is real, so the positive frequencies, doubled, give it as the real part.
    const cf64 step = turn(phase / width);
    cf64 shift = 1.0 / (width * kHalves);
    for (int bin = 0; bin <= width; ++bin, shift *= step) {
        dft.doppler()[bin] = times(spectrum[bin], cf32(shift * (bin == 0 ? 1.0 : 2.0)));
    }
    dft.inverse();
    std::vector<float> powers(width);
    for (int d = 0; d < width; ++d) powers[d] = std::max(kTiny, dft.time()[d * kHalves].real());

    // Of the windows as long as the guard, take the one that holds most of the significant power.
    const float peak = powers[place_of_largest(powers)];
    const float floor = std::min(peak, std::max(kSignificant * peak, kNoiseMargin * deviation));
    int first = 0, last = 0;
    double most = 0;
    for (int start = 0; start < width; ++start) {
        if (powers[start] < floor) continue;
        double held = 0;
        int end = start;
        for (int d = start; d < std::min(start + max_delay_ + 1, width); ++d) {
            if (powers[d] >= floor) held += powers[d], end = d;
        }
        if (held > most) most = held, first = start, last = end;
    }
    timing.first_path = (max_delay_ - (last - first)) / kLeadDivisor;
    const int start = first - timing.first_path;
    timing.offset = start + phase - reach_;
    for (int d = 0; d <= max_delay_; ++d)
        timing.powers.push_back(powers[(start + d + width) % width]);
}

}  // namespace oddm_pce
