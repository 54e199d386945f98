#include "oddm_pce/sync/beacon_reader.h"

#include <array>
#include <utility>

#include "oddm_pce/sync/synchroniser.h"
#include "require.h"
#include "sync/phasors.h"

namespace oddm_pce {
namespace {

using namespace sync;

constexpr int kWords = 5, kPieces = kWords - 1;
constexpr std::array<float, kWords> kSigns{1, 1, 1, -1, 1};
constexpr int kPulseReach = 4;   // symbols, of the matched filter and of an echo's sidelobes
constexpr int kDopplerBins = 2;  // of the five; they hold most of a fast channel's power
constexpr float kRival = 0.7F;   // a carrier with this share of the best one's score gets a try
// An echo with this share of a word's power is far beyond noise, and has few rivals. The search
// ends once it has gone a symbol past its peak on each side.
constexpr float kClearShare = 0.4F;
constexpr int kPastPeak = 2 * kHalves;
// In units of the noise on one correlation, and as a mean over the five words.
constexpr float kEcho = 2.5F;    // an echo is used above this; noise gets there 1 time in 200
constexpr float kShrink = 1.5F;  // and is weighed by 1 - this / its power, near Wiener's weight
constexpr float kHeard = 4;  // an antenna's best echo; noise gets there at any delay 1 time in 400
constexpr float kMedianOverMean = 0.4F;  // of the power of a product of two Gaussians

Span<const cf32> row_of(Span<const cf32> capture, int antennas, int antenna) {
    require(antenna >= 0 && antenna < antennas && capture.size() % antennas == 0,
            "each antenna needs as many samples");
    return capture.subspan(capture.size() / antennas * antenna, capture.size() / antennas);
}

int checked_word(Span<const cf32> word, int period) {
    require(word.size() >= 32 && static_cast<int>(word.size()) == period / 2 && power(word[0]) > 0,
            "a beacon's word is half of its period, and at least 32 symbols");
    return static_cast<int>(word.size());
}

}  // namespace

BeaconReader::BeaconReader(Span<const cf32> word, int period, int max_delay, int samples_per_symbol,
                           Sampler matched)
    : word_(word.begin(), word.end()),
      period_(period),
      step_(samples_per_symbol),
      doubt_(checked_word(word, period) / 3),
      reach_(max_delay + kPulseReach),
      matched_(std::move(matched)),
      timing_(2 * kPieces, 0, reach_, max_delay),
      dft_(period) {}

int BeaconReader::length() const { return kPieces * period_ + static_cast<int>(word_.size()); }
int BeaconReader::margin() const { return doubt_ + reach_ + kPulseReach; }

std::vector<BeaconPlace> BeaconReader::places(Span<const cf32> capture, int antennas,
                                              double turn) const {
    const double rate = 1.0 / (period_ * step_), fraction = turn / (2 * M_PI) * rate;
    const int delays = 2 * doubt_ + 1, most = std::ceil(kMaxCarrierOffset * period_);
    const std::size_t width = word_.size() + delays - 1;
    const double first = (margin() - doubt_) * step_;
    std::vector<double> starts;
    for (int half = 0; half < kHalves; ++half) {
        for (int p = 0; p < kWords; ++p)
            starts.push_back(first + step_ * (p * period_ + 0.5 * half));
    }
    std::vector<cf32> words(starts.size() * width), bins(antennas * words.size());
    std::vector<float> energies(kWords);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        matched_.sample(row_of(capture, antennas, antenna), fraction, starts, words);
        for (int line = 0; line < kHalves * kWords; ++line) {
            const int bin = line % kWords;
            cf32* out = &bins[antenna * words.size() + line * width];
            for (int p = 0; p < kWords; ++p) {
                const cf32 factor = kSigns[p] * cf32(oddm_pce::turn(-1.0 * bin * p / kWords));
                const cf32* in = &words[(line - bin + p) * width];
                vectors::add_scaled(out, factor, in, width);
            }
            energies[bin] += vectors::dot(parts(out), parts(out), 2 * width);
        }
    }

    const std::vector<int> strongest = largest(energies, kDopplerBins);
    const auto size = static_cast<float>(word_.size());
    float clear = 0;
    for (const int bin : strongest) clear += energies[bin] / static_cast<float>(kHalves * width);
    clear *= kClearShare * size * size * power(word_[0]);
    RowDft dft = dft_;
    std::vector<float> scores(2 * most + 1), best(scores.size());
    std::vector<double> samples(best.size(), first);
    for (int tried = 0, end = delays * kHalves; tried < end; ++tried) {
        const int place = doubt_ * kHalves + (tried % 2 == 0 ? -tried / 2 : (tried + 1) / 2);
        std::fill(scores.begin(), scores.end(), 0);
        for (int antenna = 0; antenna < antennas; ++antenna) {
            for (const int bin : strongest) {
                const int line = place % kHalves * kWords + bin;
                const cf32* y = &bins[antenna * words.size() + line * width + place / kHalves];
                vectors::multiply_conj(y, word_.data(), 1, word_.size(), dft.time().data());
                dft.forward();
                vectors::add_powers(&scores[most], dft.doppler().data(), most + 1);
                vectors::add_powers(scores.data(), &dft.doppler()[period_ - most], most);
            }
        }
        if (const float top = vectors::peak(scores); top > clear) {
            clear = top;
            end = std::min(tried + 1 + kPastPeak, delays * kHalves);
        }
        for (int index = 0; index <= 2 * most; ++index) {
            if (scores[index] > best[index])
                best[index] = scores[index], samples[index] = first + step_ * 0.5 * place;
        }
    }
    std::vector<BeaconPlace> found;
    const std::vector<int> ranked = largest(best, 2);
    for (const int index : ranked) {
        if (best[index] > kRival * best[ranked[0]])
            found.push_back({samples[index], fraction + (index - most) * rate});
    }
    return found;
}

// [half symbol][symbol], from `reach_` before the strongest echo.
std::vector<cf32> BeaconReader::around(Span<const cf32> samples, BeaconPlace place) const {
    const double first = place.sample - step_ * reach_;
    const std::vector<double> starts{first, first + step_ * 0.5};
    std::vector<cf32> symbols(kHalves * run());
    matched_.sample(samples, place.carrier, starts, symbols);
    return symbols;
}

BeaconPieces BeaconReader::pieces(Span<const cf32> capture, int antennas, BeaconPlace place) const {
    const int size = static_cast<int>(word_.size()), piece = period_ - size, width = 2 * reach_;
    const float energy = size * power(word_[0]);
    // Each part of a symbol is +-sqrt(power / 2), and its LLR 4 times that over the noise. Each
    // echo is counted four times: twice a symbol, and before and after the piece.
    const float scale = std::sqrt(power(word_[0]) / 2) / energy;
    BeaconPieces out{std::vector<cf32>(kPieces * piece), {}};
    std::vector<float> strongest(antennas);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const std::vector<cf32> symbols = around(row_of(capture, antennas, antenna), place);
        std::array<float, kPieces> powers{};
        for (int p = 0; p < kPieces; ++p) {
            const float* heard = parts(&symbols[reach_ + p * period_]);
            powers[p] = vectors::dot(heard, heard, 2 * period_) / period_ + period_ * kTiny;
        }
        const float noise = energy * std::accumulate(powers.begin(), powers.end(), 0.0F) / kPieces;
        for (int half = 0; half < kHalves; ++half) {
            const cf32* y = &symbols[half * run()];
            std::vector<cf32> echoes(kWords * width);
            for (int p = 0; p < kWords; ++p)
                vectors::correlate(y + p * period_, word_, Span<cf32>(&echoes[p * width], width));
            for (int d = 0; d < width; ++d) {
                float strength = 0;
                for (int p = 0; p < kWords; ++p)
                    strength += power(echoes[p * width + d]) / (kWords * noise);
                strongest[antenna] = std::max(strongest[antenna], strength);
                for (int p = 0; p < kPieces && strength > kEcho; ++p) {
                    const cf32 both = kSigns[p] * echoes[p * width + d] +
                                      kSigns[p + 1] * echoes[(p + 1) * width + d];
                    const cf32 gain = both * (scale * (1 - kShrink / strength) / powers[p]);
                    const cf32* heard = y + p * period_ + size + d;
                    for (int i = 0; i < piece; ++i)
                        out.llr[i * kPieces + p] += times_conj(heard[i], gain);
                }
            }
        }
    }
    for (const int antenna : largest(strongest, antennas)) {
        if (strongest[antenna] > kHeard) out.antennas.push_back(antenna);
        out.share = std::max(out.share, strongest[antenna] / static_cast<float>(size));
    }
    return out;
}

// Words and pieces differ, so that their sidelobes average out of the steps between them.
Lock BeaconReader::lock(Span<const cf32> capture, int antennas, BeaconPlace place,
                        Span<const cf32> sent, const std::vector<int>& heard) const {
    require_size(sent, length(), "the beacon");
    const std::size_t size = word_.size(), width = 2 * reach_, line = kHalves * width;
    std::vector<cf32> steps(2 * kPieces * line);
    for (const int antenna : heard) {
        const std::vector<cf32> symbols = around(row_of(capture, antennas, antenna), place);
        std::vector<cf32> echoes(steps.size() + line);
        for (std::size_t at = 0; at < echoes.size() / width; ++at) {
            const std::size_t start = at / kHalves * size;
            vectors::correlate(&symbols[at % kHalves * run() + start], sent.subspan(start, size),
                               Span<cf32>(&echoes[at * width], width));
        }
        for (std::size_t i = 0; i < steps.size(); ++i)
            steps[i] += times_conj(echoes[i + line], echoes[i]);
    }
    // The median delay holds no echo. The real part of the sum holds half of the steps' energy.
    std::vector<float> powers(steps.size());
    vectors::powers(steps.data(), steps.size(), powers.data());
    const float median = vectors::quantile(powers, 0.5);
    const Timing timing = timing_.estimate(steps, std::sqrt(kPieces * median / kMedianOverMean));
    const double carrier =
        place.carrier + timing.turn / (2 * M_PI * static_cast<double>(size) * step_);
    return {place.sample + step_ * timing.offset, timing.first_path, 0, {carrier}, false, heard};
}

}  // namespace oddm_pce
