#include "detectors/ofdm_channel.h"

#include <cmath>
#include <limits>

#include "require.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/ofdm_channel.cpp"
#include <hwy/foreach_target.h>

#include "detectors/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

/// Writes each symbol's `far`, from sums[i][i'][r][s] = sum_j C_r[i - j] conj(C_s[i' - j]).
void weigh_grams(const TapModel& taps, const cf32* sums, int width, int symbols, cf32* far) {
    const int nodes = taps.nodes;
    const int inputs = taps.antennas * width;
    const std::size_t triangle = inputs * (inputs + 1) / 2;
    Buffer buffer;
    Complex* gram = reserve_complex(buffer, static_cast<std::size_t>(nodes) * nodes);
    const Lines lanes(1, kLanes);
    const auto find_gram = [&](int first, int antenna, int other) {
        std::fill_n(gram, nodes * nodes, zero());
        for (int tap = 0; tap < taps.taps(); ++tap) {
            for (int r = 0; r < nodes; ++r) {
                Complex own = load(taps.at_nodes[(antenna * taps.taps() + tap) * nodes + r], first);
                for (int s = 0; s < nodes; ++s) {
                    const Line line = taps.at_nodes[(other * taps.taps() + tap) * nodes + s];
                    add_conj_product(gram[r * nodes + s], load(line, first), own);
                }
            }
        }
    };
    const auto write = [&](int first, int row, int column) {
        const cf32* weights = sums + (row % width * width + column % width) * nodes * nodes;
        Complex sum = zero();
        for (int i = 0; i < nodes * nodes; ++i) {
            add_product(sum, gram[i], {all(weights[i].real()), all(weights[i].imag())});
        }
        store(sum, lanes[0], 0);
        for (int lane = 0; lane < std::min(kLanes, symbols - first); ++lane) {
            far[(first + lane) * triangle + row * (row + 1) / 2 + column] = {lanes[0].re[lane],
                                                                             lanes[0].im[lane]};
        }
    };
    for (int first = 0; first < symbols; first += kLanes) {
        for (int pair = 0; pair < taps.antennas * taps.antennas; ++pair) {
            const int antenna = pair / taps.antennas;
            const int other = pair % taps.antennas;
            if (other > antenna) continue;
            find_gram(first, antenna, other);
            for (int entry = 0; entry < width * width; ++entry) {
                const int row = antenna * width + entry / width;
                const int column = other * width + entry % width;
                if (column <= row) write(first, row, column);
            }
        }
    }
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {
namespace {

HWY_EXPORT(weigh_grams);

// TapModel needs this many for a Doppler of about ten subcarriers, where OFDM has long failed.
constexpr int kMaxNodes = 56;
// The filter's cost is the cube of its inputs, so many antennas each get a narrower window.
constexpr int kMaxInputs = 24;
// As the ODDM detectors do, a sample 60 dB above the signal is read as zero.
constexpr float kMostPower = 1e6F;

/// The filter for a leakage above so many times the noise. Below the first it costs under 0.05 dB.
struct Width {
    float leakage;
    int window, neighbours;
};
constexpr Width kWidths[] = {{0.01F, 1, 2}, {3, 2, 4}, {30, 4, 6}};

}  // namespace

OfdmChannel::OfdmChannel(const FrameLayout& blocks)
    : subcarriers(blocks.data_rows),
      prefix(blocks.delay_bins - blocks.data_rows),
      symbols(blocks.doppler_bins),
      blocks_(blocks),
      dft_(subcarriers),
      samples_(subcarriers) {
    require(prefix <= subcarriers, "an OFDM symbol's prefix must be no longer than the symbol");
}

void OfdmChannel::set(const TapResponseView& response, double noise_variance, bool equalises) {
    taps_.set(blocks_, response, noise_variance);
    require(taps_.nodes <= kMaxNodes,
            "the Doppler is over ten subcarrier spacings, too much for an OFDM receiver; use fewer "
            "subcarriers or a higher symbol rate");
    antennas = taps_.antennas;
    terms = taps_.nodes;
    window = neighbours = 0;
    place_dft();
    find_couplings();
    find_far();
    if (equalises) widen();
    find_responses();
}

// A tap that lies x samples outside the prefix swaps x samples of the symbol for another's, which
// is an error of 2 x / K of its power. The DFT goes where the sum of those is least.
void OfdmChannel::place_dft() {
    const int lines = antennas * taps_.taps() * terms;
    std::vector<double> powers(taps_.taps());
    for (int index = 0; index < lines; ++index) {
        const Line line = taps_.at_nodes[index];
        float energy = 0;
        for (int symbol = 0; symbol < symbols; ++symbol) {
            energy += line.re[symbol] * line.re[symbol] + line.im[symbol] * line.im[symbol];
        }
        powers[index / terms % taps_.taps()] += energy;
    }
    double least = std::numeric_limits<double>::infinity();
    for (int early = 0; early <= prefix; ++early) {
        double sum = 0;
        for (int tap = 0; tap < taps_.taps(); ++tap) {
            const int delay = taps_.delays[tap] + early;
            sum += powers[tap] * std::clamp(std::max(-delay, delay - prefix), 0, subcarriers);
        }
        if (sum < least) early_ = early;
        least = std::min(least, sum);
    }
    noise = taps_.noise + static_cast<float>(2 * least / subcarriers / antennas / terms / symbols);
}

void OfdmChannel::find_couplings() {
    weights_.resize(static_cast<std::size_t>(terms) * subcarriers);
    couplings_.resize(weights_.size());
    for (int node = 0; node < terms; ++node) {
        for (int sample = 0; sample < subcarriers; ++sample) {
            const float weight = taps_.interpolation[place(sample) * terms + node];
            weights_[node * subcarriers + sample] = weight;
            dft_.time()[sample] = weight / static_cast<float>(subcarriers);
        }
        dft_.forward();
        for (int k = 0; k < subcarriers; ++k) couplings_[k * terms + node] = dft_.doppler()[k];
    }
}

void OfdmChannel::find_far() {
    const int width = 2 * window + 1;
    std::vector<cf32> sums(static_cast<std::size_t>(width) * width * terms * terms);
    for (int entry = 0; entry < width * width; ++entry) {
        cf32* sum = &sums[static_cast<std::size_t>(entry) * terms * terms];
        for (int source = neighbours + 1; source < subcarriers - neighbours; ++source) {
            const cf32* own = coupling(entry / width - window - source);
            const cf32* other = coupling(entry % width - window - source);
            for (int r = 0; r < terms; ++r) {
                for (int s = 0; s < terms; ++s) sum[r * terms + s] += own[r] * std::conj(other[s]);
            }
        }
    }
    far_.reserve(2 * static_cast<std::size_t>(symbols) * triangle());
    HWY_DYNAMIC_DISPATCH(weigh_grams)(taps_, sums.data(), width, symbols, far_.as<cf32>());
}

void OfdmChannel::widen() {
    float leakage = 0;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            leakage += far(symbol)[antenna * (antenna + 3) / 2].real();
        }
    }
    for (const Width& width : kWidths) {
        if (leakage <= width.leakage * noise * static_cast<float>(symbols * antennas)) break;
        neighbours = std::min(width.neighbours, (subcarriers - 1) / 2);
        window = std::min({width.window, neighbours, std::max(kMaxInputs / antennas - 1, 0) / 2});
    }
    if (neighbours > 0) find_far();
}

void OfdmChannel::find_responses() {
    const int courses = antennas * taps_.taps();
    if (neighbours == 0) {
        means_.reset(courses, symbols);
        for (int index = 0; index < courses * terms; ++index) {
            const float weight = couplings_[index % terms].real();
            const Line node = taps_.at_nodes[index];
            const Line mean = means_[index / terms];
            for (int symbol = 0; symbol < symbols; ++symbol) {
                mean.re[symbol] += weight * node.re[symbol];
                mean.im[symbol] += weight * node.im[symbol];
            }
        }
        terms = 1;
        couplings_[0] = 1;
    }
    const Lines& gains = neighbours == 0 ? means_ : taps_.at_nodes;
    const std::size_t stride = static_cast<std::size_t>(antennas) * terms;
    responses_.reserve(2 * stride * subcarriers * symbols);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        for (int index = 0; index < antennas * terms; ++index) {
            std::fill_n(dft_.time().data(), subcarriers, cf32{});
            for (int tap = 0; tap < taps_.taps(); ++tap) {
                const Line line =
                    gains[(index / terms * taps_.taps() + tap) * terms + index % terms];
                dft_.time()[wrap(taps_.delays[tap], subcarriers)] +=
                    cf32(line.re[symbol], line.im[symbol]);
            }
            dft_.forward();
            cf32* out = responses_.as<cf32>() + stride * subcarriers * symbol + index;
            for (int k = 0; k < subcarriers; ++k) out[k * stride] = dft_.doppler()[k];
        }
    }
}

// G m is the DFT of sum_r w_r IDFT(H_r m).
Span<const cf32> OfdmChannel::residual(int symbol, int antenna, Span<const cf32> block,
                                       Span<const cf32> means) {
    const float unitary = 1 / std::sqrt(static_cast<float>(subcarriers));
    for (int sample = 0; sample < subcarriers; ++sample) {
        const cf32 value = block[place(sample)] * taps_.gain;
        samples_[sample] = std::norm(value) < kMostPower * (1 + noise) ? value * unitary : cf32{};
    }
    for (int node = 0; node < terms && !means.empty(); ++node) {
        for (int k = 0; k < subcarriers; ++k) {
            const cf32 gain = response(symbol * subcarriers + k)[antenna * terms + node];
            dft_.doppler()[k] = gain * means[k];
        }
        dft_.inverse();
        const float* weights = &weights_[static_cast<std::size_t>(node) * subcarriers];
        for (int sample = 0; sample < subcarriers; ++sample) {
            samples_[sample] -= dft_.time()[sample] * (weights[sample] * unitary * unitary);
        }
    }
    std::copy(samples_.begin(), samples_.end(), dft_.time().begin());
    dft_.forward();
    return dft_.doppler();
}

}  // namespace oddm_pce::detectors
#endif
