// The MMSE filter of an OFDM cell, with one cell in each SIMD lane.
//
// Let g_j be the column of G (ofdm_channel.h) that brings neighbour j to the window, g the cell's
// own, and e the window's samples less every other cell's mean. Then
//     R = noise I + doubt far + sum_j v_j g_j g_j^H,
//     estimate = g^H R^-1 e / g^H R^-1 g,   variance = 1 / g^H R^-1 g.
// Eliminating R = L D L^H, with g and e alongside, leaves both forms as sums over D.
#include "detectors/ofdm_detector.h"
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/ofdm_filter.cpp"
#include <hwy/foreach_target.h>

#include "detectors/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

class CellFilter {
public:
    explicit CellFilter(const OfdmState& state)
        : state_(state),
          channel_(state.channel),
          inputs_(channel_.inputs()),
          sources_(2 * channel_.neighbours + 1),
          gains_(channel_.antennas * channel_.terms),
          responses_(reserve_complex(buffer_,
                                     sources_ * (gains_ + 2) + 3 * inputs_ + channel_.triangle())),
          changes_(responses_ + sources_ * gains_),
          variances_(changes_ + sources_),
          samples_(variances_ + sources_),
          column_(samples_ + inputs_),
          own_(column_ + inputs_),
          covariance_(own_ + inputs_) {}

    /// Copies what a cell's filter needs into a lane.
    HWY_INLINE void gather(int cell, int lane) {
        const int subcarriers = channel_.subcarriers;
        const int symbol = cell / subcarriers;
        const int first = symbol * subcarriers;
        const auto beside = [&](int offset) {
            const int k = cell - first + offset;
            return first + k + (k < 0 ? subcarriers : k >= subcarriers ? -subcarriers : 0);
        };
        for (int source = 0; source < sources_; ++source) {
            const int other = beside(source - channel_.neighbours);
            const OfdmState::Cell& belief = state_.cells[other];
            put((other == cell ? cf32{} : belief.mean) - belief.cancelled, changes_[source], lane);
            put(belief.variance, variances_[source], lane);
            const cf32* response = channel_.response(other);
            for (int i = 0; i < gains_; ++i)
                put(response[i], responses_[source * gains_ + i], lane);
        }
        const int width = 2 * channel_.window + 1;
        for (int i = 0; i < width; ++i) {
            const std::size_t heard = beside(i - channel_.window);
            for (int antenna = 0; antenna < channel_.antennas; ++antenna) {
                put(state_.residual[heard * channel_.antennas + antenna],
                    samples_[antenna * width + i], lane);
            }
        }
        const cf32* far = channel_.far(symbol);
        const float doubt = state_.doubts[symbol];
        for (int i = 0, count = channel_.triangle(); i < count; ++i) {
            put(far[i] * doubt, covariance_[i], lane);
        }
    }

    HWY_INLINE void solve(Line estimates, float* variances) {
        for (int source = 0; source < sources_; ++source) add_source(source);
        const Real noise = all(channel_.noise);
        Complex matched = zero();
        Real energy = all(0);
        for (int pivot = 0; pivot < inputs_; ++pivot) {
            const Real weight = inverse(noise + hn::Max(row(pivot)[pivot].re, all(0)));
            Complex weighted = scale(own_[pivot], weight);
            energy = dot(weighted, own_[pivot], energy);
            add_conj_product(matched, weighted, samples_[pivot]);
            for (int i = pivot + 1; i < inputs_; ++i) {
                Complex* entries = row(i);
                column_[i] = entries[pivot];
                Complex multiplier = scale(entries[pivot], weight);
                sub_product(own_[i], multiplier, own_[pivot]);
                sub_product(samples_[i], multiplier, samples_[pivot]);
                for (int j = pivot + 1; j <= i; ++j) {
                    sub_conj_product(entries[j], column_[j], multiplier);
                }
            }
        }
        store(scale(matched, inverse(energy)), estimates, 0);
        hn::Store(inverse(energy), Tag(), variances);
    }

private:
    static HWY_INLINE void put(cf32 value, Complex& vector, int lane) {
        auto* floats = reinterpret_cast<float*>(&vector);
        floats[lane] = value.real();
        floats[kLanes + lane] = value.imag();
    }

    Complex* row(int index) const { return covariance_ + index * (index + 1) / 2; }

    /// Takes a source's new mean out of e, and adds a neighbour's doubt to R.
    HWY_INLINE void add_source(int source) {
        const int offset = source - channel_.neighbours;
        const int width = 2 * channel_.window + 1;
        const int terms = channel_.terms;
        Complex* column = offset == 0 ? own_ : column_;
        for (int i = 0; i < width; ++i) {
            const cf32* coupling = channel_.coupling(i - channel_.window - offset);
            for (int antenna = 0; antenna < channel_.antennas; ++antenna) {
                const Complex* response = responses_ + source * gains_ + antenna * terms;
                Complex gain = zero();
                for (int term = 0; term < terms; ++term) {
                    add_product(gain, response[term],
                                {all(coupling[term].real()), all(coupling[term].imag())});
                }
                column[antenna * width + i] = gain;
                sub_product(samples_[antenna * width + i], gain, changes_[source]);
            }
        }
        for (int i = 0; i < inputs_ && offset != 0; ++i) {
            Complex scaled = scale(column[i], variances_[source].re);
            Complex* entries = row(i);
            for (int j = 0; j <= i; ++j) add_conj_product(entries[j], column[j], scaled);
        }
    }

    const OfdmState& state_;
    const OfdmChannel& channel_;
    const int inputs_, sources_, gains_;
    Buffer buffer_;
    Complex* const responses_;  // H: [source][antenna][term]
    Complex* const changes_;    // [source]: what is still to be cancelled
    Complex* const variances_;  // v: [source], in the real part
    Complex* const samples_;    // e
    Complex* const column_;
    Complex* const own_;         // g
    Complex* const covariance_;  // R - noise I, as its lower triangle
};

void filter_lanes(const OfdmState& state, Span<const int32_t> cells, Span<cf32> symbols,
                  Span<float> variances) {
    CellFilter filter(state);
    const Lines out(2, kLanes);
    const int count = static_cast<int>(cells.size());
    for (int first = 0; first < count; first += kLanes) {
        for (int lane = 0; lane < kLanes; ++lane) {
            filter.gather(cells[std::min(first + lane, count - 1)], lane);
        }
        filter.solve(out[0], out[1].re);
        for (int lane = 0; lane < std::min(kLanes, count - first); ++lane) {
            symbols[first + lane] = {out[0].re[lane], out[0].im[lane]};
            variances[first + lane] = out[1].re[lane];
        }
    }
}

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {

HWY_EXPORT(filter_lanes);

void filter_cells(const OfdmState& state, Span<const int32_t> cells, Span<cf32> symbols,
                  Span<float> variances) {
    HWY_DYNAMIC_DISPATCH(filter_lanes)(state, cells, symbols, variances);
}

}  // namespace oddm_pce::detectors
#endif
