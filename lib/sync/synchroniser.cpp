#include "oddm_pce/sync/synchroniser.h"

#include <utility>

#include "require.h"
#include "sync/phasors.h"

namespace oddm_pce {
namespace {

using namespace sync;

constexpr float kThreshold = 25;  // of agreement; high, as the noise that was sighted has a start
constexpr float kBlocksPerThreshold = 3;  // agreement cannot exceed the blocks; a third will do
constexpr float kAntennaThreshold = 5;    // noise passes 1 time in 50, and then does little harm
// Symbols each side of a sighting: for a cluster of paths, and for one between samples.
constexpr int kClusterWidth = 2, kPathWidth = 1;
constexpr int kEchoes = 8;   // the strongest, by which the words are sought
constexpr float kDoubt = 6;  // carriers with a log-likelihood this near the best are worth a try
constexpr int kMaxCarriers = 3;  // each costs a whole decoding
constexpr float kHeard = 12;  // by which a word's log-likelihood must exceed noise's: 1 in 160,000

}  // namespace

Synchroniser::Synchroniser(PilotLayout layout, Sampler matched)
    : layout_(std::move(layout)),
      matched_(std::move(matched)),
      pilot_steps_(steps_of(layout_.pilot)),
      timing_(static_cast<int>(pilot_steps_.size()), layout_.block, layout_.reach,
              layout_.max_delay),
      word_dft_(layout_.block) {
    require(layout_.reach >= 2 && layout_.words.size() % (2 * layout_.block) == 0,
            "the words must be whole blocks");
}

// An echo of the pilot gives its power, turned by the carrier. Data and noise average out.
std::vector<cf32> Synchroniser::steps(Span<const cf32> samples, double carrier) const {
    std::vector<double> starts;
    for (std::size_t n = 0; n < layout_.pilot.size(); ++n) {
        const double window =
            layout_.pilot_start - layout_.reach + static_cast<double>(n) * layout_.block;
        for (int half = 0; half < kHalves; ++half) {
            starts.push_back(layout_.before + layout_.samples_per_symbol * (window + 0.5 * half));
        }
    }
    const std::size_t size = 2 * layout_.reach * kHalves;
    std::vector<cf32> echoes(layout_.pilot.size() * size);
    matched_.sample(samples, carrier, starts, echoes);
    for (std::size_t n = 0; n < pilot_steps_.size(); ++n) {
        cf32* earlier = &echoes[n * size];
        vectors::multiply_conj(earlier + size, earlier, std::conj(pilot_steps_[n]), size, earlier);
    }
    echoes.resize(echoes.size() - size);
    return echoes;
}

// |sum of phasors|^2 / their count: that count if all agree, and exponential with mean 1 on noise.
// A narrow window takes in less noise, and a wide one holds an echo that drifts.
float Synchroniser::agreement(const std::vector<cf32>& steps) const {
    const int width = 2 * layout_.reach, count = static_cast<int>(pilot_steps_.size());
    int centre = layout_.reach;
    if (layout_.words.empty()) {  // it was sighted by a beacon, since when the echoes have moved
        std::vector<cf32> sums(width);
        for (int n = 0; n < count; ++n) {
            for (int d = 0; d < width; ++d) sums[d] += steps[n * kHalves * width + d];
        }
        std::vector<float> powers(width);
        std::transform(sums.begin(), sums.end(), powers.begin(), power);
        centre = place_of_largest(powers);
    }
    const int drift = std::ceil(kMaxClockError * layout_.block * (count + 1));
    float best = 0;
    for (const int side : {kClusterWidth, kPathWidth, drift + kClusterWidth}) {
        cf32 sum = 0;
        for (int n = 0; n < count; ++n) {
            const cf32* row = &steps[n * kHalves * width];
            sum += phasor(std::accumulate(row + std::max(centre - side, 0),
                                          row + std::min(centre + side + 1, width), cf32{}));
        }
        best = std::max(best, power(sum) / count);
    }
    return best;
}

// Of the profile at the window's two ends, which data fills. The real part holds half the energy.
float Synchroniser::deviation(const std::vector<cf32>& steps) const {
    const std::size_t width = 2 * layout_.reach;
    float most = 0;
    for (const std::size_t column : {std::size_t{0}, std::size_t{1}, width - 2, width - 1}) {
        float energy = 0;
        for (std::size_t i = column; i < steps.size(); i += kHalves * width)
            energy += power(steps[i]);
        most = std::max(most, energy);
    }
    return std::sqrt(most / 2);
}

std::optional<Lock> Synchroniser::lock(Span<const cf32> capture, int antennas,
                                       double carrier) const {
    require(antennas >= 1 && capture.size() % antennas == 0, "each antenna needs as many samples");
    const std::size_t length = capture.size() / antennas;
    std::vector<std::vector<cf32>> each;
    std::vector<float> agreements;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        each.push_back(steps(capture.subspan(antenna * length, length), carrier));
        agreements.push_back(agreement(each.back()));
    }
    Lock lock;
    for (const int antenna : largest(agreements, antennas)) {
        if (agreements[antenna] >= kAntennaThreshold) lock.antennas.push_back(antenna);
    }
    if (lock.antennas.empty()) return std::nullopt;
    std::vector<cf32>& sum = each[lock.antennas[0]];
    const float best = agreements[lock.antennas[0]];
    for (std::size_t rank = 1; rank < lock.antennas.size(); ++rank) {
        const int other = lock.antennas[rank];
        for (std::size_t i = 0; i < sum.size(); ++i)
            sum[i] += agreements[other] / best * each[other][i];
    }
    const float threshold = std::min(kThreshold, layout_.pilot.size() / kBlocksPerThreshold);
    if (best < threshold && agreement(sum) < threshold) return std::nullopt;

    const Timing timing = timing_.estimate(sum, deviation(sum));
    // The profile is that of the frame's middle, where the clock error has no effect on it.
    const double middle = layout_.pilot_start + layout_.block * (pilot_steps_.size() / 2.0);
    lock.origin =
        layout_.before + layout_.samples_per_symbol * (timing.offset - timing.clock_error * middle);
    lock.first_path = timing.first_path;
    lock.clock_error = timing.clock_error;
    lock.carriers = {carrier +
                     timing.turn / (2 * M_PI * layout_.block * layout_.samples_per_symbol)};
    if (!std::isfinite(lock.origin + lock.carriers[0])) return std::nullopt;
    if (!layout_.words.empty()) pick_carriers(capture, length, timing, lock);
    return lock;
}

// The pilot gives the carrier up to a multiple of the block rate. The words pick that.
void Synchroniser::pick_carriers(Span<const cf32> capture, std::size_t length, const Timing& timing,
                                 Lock& lock) const {
    const int block = layout_.block;
    const std::size_t word = layout_.words.size() / 2, run = word + timing.powers.size();
    const double fraction = lock.carriers[0];
    const double apart =
        layout_.samples_per_symbol * layout_.postamble_start * (1 + timing.clock_error);
    const std::vector<double> starts{lock.origin, lock.origin + apart};
    const std::vector<int> delays = largest(timing.powers, kEchoes);
    const auto weight = [&](int delay) {
        return std::sqrt(timing.powers[delay] / timing.powers[delays[0]]);
    };

    RowDft dft = word_dft_;
    std::vector<cf32> heard(2 * run);
    std::vector<float> spectra(2 * block), powers(block);
    float means[2] = {kTiny, kTiny};
    for (const int antenna : lock.antennas) {
        matched_.sample(capture.subspan(antenna * length, length), fraction, starts, heard);
        for (int which = 0; which < 2; ++which) {
            for (const int delay : delays) {
                std::fill(dft.time().begin(), dft.time().end(), 0);
                for (std::size_t i = 0; i < word; i += block) {
                    vectors::multiply_conj(&heard[which * run + delay + i],
                                           &layout_.words[which * word + i], 1, block,
                                           dft.doppler().data());
                    vectors::add(parts(dft.time().data()), parts(dft.doppler().data()), 2 * block);
                }
                dft.forward();
                vectors::powers(dft.doppler().data(), block, powers.data());
                vectors::add_scaled(&spectra[which * block], weight(delay), powers.data(), block);
                means[which] += std::accumulate(powers.begin(), powers.end(), 0.0F) /
                                static_cast<float>(block * delays.size());
            }
        }
    }
    const int most = std::ceil(kMaxCarrierOffset * block);
    const auto part = [&](int which, int index) {
        return spectra[which * block + (index - most + block) % block] / means[which];
    };
    std::vector<float> scores;
    for (int index = 0; index <= 2 * most; ++index)
        scores.push_back(part(0, index) + part(1, index));
    const std::vector<int> ranked = largest(scores, kMaxCarriers);
    lock.carriers.clear();
    for (const int index : ranked) {
        if (scores[index] < scores[ranked[0]] - kDoubt) break;
        lock.carriers.push_back(fraction + static_cast<double>(index - most) /
                                               (block * layout_.samples_per_symbol));
    }
    float on_noise = 0;
    for (const int delay : delays) on_noise += weight(delay);
    lock.postamble_heard = part(1, ranked[0]) > on_noise + kHeard;
}

}  // namespace oddm_pce
