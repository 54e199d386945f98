// The paper's filter: an MMSE solve over the L + 1 samples that hear a symbol.
//
// The paper's covariance includes the symbol itself and its estimate is then divided by the bias.
// By the matrix inversion lemma that equals, with R the covariance of all else in the window,
//     estimate = s + h^H R^-1 e / (h^H R^-1 h),  variance = 1 / (h^H R^-1 h),
// which loses no precision at high SNR. Both forms come from one LDL^H factorisation of R, with h
// and e carried along as two more rows.
#include "simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/window_mmse.cpp"
#include <hwy/foreach_target.h>

#include "detectors/residual_detector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace oddm_pce::detectors::HWY_NAMESPACE {

class WindowMmse final : public ResidualDetector {
public:
    using ResidualDetector::ResidualDetector;

    void begin_pass(bool reverse) override {
        const TapModel& channel = state_.channel;
        if (channel.antennas != 1) {
            throw std::invalid_argument(
                "window-mmse is the paper's filter for one antenna; use full-mmse or mrc for " +
                std::to_string(channel.antennas));
        }
        ResidualDetector::begin_pass(reverse);
        size_ = channel.delays.back() - first_sample_ + 1;
        matrix_ = reserve_complex(matrix_buffer_, static_cast<std::size_t>(start(size_)));
        scaled_ = reserve_complex(scaled_buffer_, size_);
        interferers_.reserve(size_ + channel.span());
    }

    void detect(int row, const RowEstimate& out) override {
        list_interferers(row);
        for (int group = 0; group < groups_; ++group) {
            fill(group, row);
            Complex matched = zero();
            Real gain = all(0);
            for (int j = 0; j < size_; ++j) {
                const Complex* column = factor_column(j);
                Complex weighted = scale(column[size_], column[j].im);
                gain = dot(weighted, column[size_], gain);
                add_conj_product(matched, column[size_ + 1], weighted);
            }
            const Real variance = inverse(gain);
            write_estimate(state_, row, group, scale(matched, variance), variance, out);
        }
    }

private:
    static constexpr int kChunk = HWY_ARCH_X86 && kLanes < 16 ? 6 : 11;

    /// Another row, and the range of its taps that fall in the window.
    struct Interferer {
        int offset, first_tap, end_tap;
        float variance;
    };

    /// The lower triangle is packed by columns; column j holds rows j to size + 1.
    int start(int j) const { return j * (size_ + 2) - j * (j - 1) / 2; }
    Complex* column_of(int j) const { return matrix_ + start(j) - j; }

    void list_interferers(int row) {
        const std::vector<int>& delays = state_.channel.delays;
        interferers_.clear();
        for (int offset = first_sample_ - delays.back(); offset <= state_.channel.span();
             ++offset) {
            const float variance = state_.variance(row + offset);
            if (offset == 0 || variance == 0) continue;
            const auto first =
                std::lower_bound(delays.begin(), delays.end(), first_sample_ - offset);
            const auto end = std::upper_bound(first, delays.end(), delays.back() - offset);
            interferers_.push_back({offset, static_cast<int>(first - delays.begin()),
                                    static_cast<int>(end - delays.begin()), variance});
        }
    }

    HWY_NOINLINE void fill(int group, int row) {
        const TapModel& channel = state_.channel;
        const int* delays = channel.delays.data();
        for (int index = 0, end = start(size_); index < end; ++index) matrix_[index] = zero();
        for (int j = 0; j < size_; ++j) {
            column_of(j)[j].re = all(channel.noise);
            column_of(j)[size_ + 1] = conj(residual(group, row + first_sample_ + j, 0));
        }
        for (int tap = 0; tap < channel.taps(); ++tap) {
            column_of(delays[tap] - first_sample_)[size_] =
                conj(taps(group, row + delays[tap], 0)[tap]);
        }
        for (const Interferer& other : interferers_) {
            Complex* HWY_RESTRICT echoes = scaled_;
            const int origin = other.offset - first_sample_;
            for (int tap = other.first_tap; tap < other.end_tap; ++tap) {
                echoes[tap] = taps(group, row + other.offset + delays[tap], 0)[tap];
            }
            for (int q = other.first_tap; q < other.end_tap; ++q) {
                Complex weighted = scale(echoes[q], all(other.variance));
                Complex* HWY_RESTRICT column = column_of(origin + delays[q]) + origin;
                for (int p = q; p < other.end_tap; ++p) {
                    add_conj_product(column[delays[p]], weighted, echoes[p]);
                }
            }
        }
    }

    /// Takes the earlier columns out of column j, and leaves 1 / pivot in its diagonal's `im`.
    HWY_INLINE const Complex* factor_column(int j) {
        Complex* column = column_of(j);
        const Complex* diagonal = matrix_;
        Complex* HWY_RESTRICT scaled = scaled_;
        for (int k = 0, length = size_ + 2; k < j; diagonal += length--, ++k) {
            scaled[k] = scale(diagonal[j - k], diagonal->im);
        }
        // No chunk is left narrow, since a narrow one waits on the latency of its sums.
        for (int first = j, left = size_ + 2 - j; left > 0;) {
            const int width = left <= kChunk ? left : std::min(kChunk, (left + 1) / 2);
            reduce<kChunk>(j, first, width);
            first += width;
            left -= width;
        }
        // No pivot is below the noise variance, but for rounding.
        column[j].im = inverse(hn::Max(column[j].re, all(state_.channel.noise)));
        return column;
    }

    template <int Width>
    HWY_INLINE void reduce(int j, int first, int width) {
        if constexpr (Width > 1) {
            if (width < Width) return reduce<Width - 1>(j, first, width);
        }
        Complex* entries = column_of(j) + first;
        Complex sums[Width];
#pragma GCC unroll 16
        for (int i = 0; i < Width; ++i) sums[i] = entries[i];
        const Complex* earlier = matrix_ + first;
        for (int k = 0; k < j; earlier += size_ + 1 - k, ++k) {
            Complex multiplier = scaled_[k];
#pragma GCC unroll 16
            for (int i = 0; i < Width; ++i) sub_conj_product(sums[i], multiplier, earlier[i]);
        }
#pragma GCC unroll 16
        for (int i = 0; i < Width; ++i) entries[i] = sums[i];
    }

    int size_ = 0;
    std::vector<Interferer> interferers_;
    Buffer matrix_buffer_, scaled_buffer_;
    Complex* matrix_ = nullptr;
    Complex* scaled_ = nullptr;
};

Detector* new_window_mmse(const FrameState& state) { return new WindowMmse(state); }

}  // namespace oddm_pce::detectors::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oddm_pce::detectors {

HWY_EXPORT(new_window_mmse);

std::unique_ptr<Detector> make_window_mmse(const FrameState& state,
                                           const ReceiverConfig& /*config*/) {
    return std::unique_ptr<Detector>(HWY_DYNAMIC_DISPATCH(new_window_mmse)(state));
}

}  // namespace oddm_pce::detectors
#endif
