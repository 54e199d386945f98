// The receiver: soft interference cancellation with successive decoding feedback (SDF).
//
// For each open row: detect its symbols and demap them. At a codeword's last row: decode, map back
// to soft symbols, and cancel those from the rows to come. A word that passes parity closes: it is
// fed back exactly and is skipped from then on.
#pragma once

#include <complex>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "oddm_pce/detectors/symbol_detector.h"
#include "oddm_pce/fec/ldpc_code.h"
#include "oddm_pce/fec/ldpc_decoder.h"
#include "oddm_pce/span.h"

namespace oddm_pce {

/// The furthest that a tap may lie from delay 0, in samples.
constexpr int kMaxTapDelay = 4096;

/// An M x N grid whose first `data_rows` rows carry data, sent block by block after a prefix.
struct FrameLayout {
    int delay_bins = 0;    ///< M
    int doppler_bins = 0;  ///< N
    int data_rows = 0;
    int cyclic_prefix = 0;
    int bits_per_symbol = 0;

    int samples() const { return cyclic_prefix + delay_bins * doppler_bins; }
    int row_bits() const { return doppler_bins * bits_per_symbol; }
};

/// An OFDM frame's grid of `data_rows` subcarriers, each symbol following a prefix of the other
/// delay bins. Its cells are numbered subcarrier by subcarrier. Both are empty for ODDM.
struct OfdmLayout {
    std::vector<int32_t> data_cells;  ///< of each data row's N symbols in turn
    std::vector<cf32> pilots;         ///< for every cell; 0 at the data
};

/// r_a[t] = sum_l s[t - delays[l]] sum_q weights[a][l][q] exp(j 2 pi dopplers[q] t) at antenna a.
struct TapResponseView {
    int antennas = 1;
    Span<const int32_t> delays;   ///< samples, ascending
    Span<const double> dopplers;  ///< cycles per sample
    Span<const std::complex<double>> weights;
};

enum class DetectorKind { kFullMmse, kWindowMmse, kMrc };

struct ReceiverConfig {
    FrameLayout frame;
    /// As long as one row (PCE), several, or all data rows (SCE); null for an uncoded frame.
    std::shared_ptr<const LdpcCode> code;
    /// Sent bit i is bit interleaver[i] of the codeword. Not used without a code.
    std::vector<int32_t> interleaver;
    DecoderConfig decoder;
    DetectorKind detector = DetectorKind::kFullMmse;
    /// The refinements of docs/receiver.md.
    bool refine = true;
    /// Above 0, an open row feeds back (1 - damping) estimate + damping hard decision.
    float damping = 0;
    /// If not empty, this chooses the detector in place of `detector`.
    std::string detector_name{};
    /// Numbers, by name, for a detector that has settings of its own.
    std::map<std::string, double> options{};
    OfdmLayout ofdm{};
};

struct PassReport {
    int open = 0;                ///< codewords that have not passed parity
    int decodes = 0;             ///< calls of the decoder
    int iterations = 0;          ///< summed over those
    double prepare_seconds = 0;  ///< the detector's start: taps, residual and any factorisation
    double detect_seconds = 0;   ///< filtering and cancelling, row by row
    double decode_seconds = 0;
};

/// Receives one frame at a time: start(), set_channel(), then run_pass() until none are open.
/// Instances share nothing; one instance serves one thread.
class SdfLoop {
public:
    explicit SdfLoop(ReceiverConfig config);
    ~SdfLoop();
    SdfLoop(const SdfLoop&) = delete;
    SdfLoop& operator=(const SdfLoop&) = delete;

    /// Declares the N time samples, such as a pilot's, that every frame sends in a guard row.
    void set_known_row(int row, Span<const cf32> samples);

    /// Begins a frame: its samples, antenna after antenna.
    void start(Span<const cf32> samples);
    /// Replaces the frame's samples before any pass, keeping all beliefs. A sample of weight w,
    /// from 0 to 1, has the noise variance over w. Without `weights`, all are 1.
    void set_samples(Span<const cf32> samples, Span<const float> weights = {});
    /// May be called again between passes, with a better estimate.
    void set_channel(const TapResponseView& response, double noise_variance);
    PassReport run_pass();
    /// Runs a pass over its first `codewords` only. The channel may then be set anew, and the next
    /// call goes on from there. The report counts from the start of the pass.
    PassReport run_until(int codewords);
    /// A pass with the caller's own detector, which needs no set_channel().
    PassReport run_pass_with(SymbolDetector& detector);

    const FrameLayout& frame() const;
    Span<const uint8_t> bits() const;            ///< the latest decisions on the information bits
    Span<const uint8_t> ok() const;              ///< a flag for each codeword
    Span<const cf32> symbols() const;            ///< each data row's latest detected symbols
    Span<const float> symbol_variances() const;  ///< their error's variance, by row
    std::size_t grid_size() const;               ///< M N, or OFDM's cells
    void copy_means(Span<cf32> out) const;       ///< the time samples, or cells, as cancelled
    Span<const float> variances() const;         ///< their variance, by row; 0 when exact

    /// ODDM's detector alone: begin_pass(), then detect() and feed_back() for rows in the pass's
    /// order.
    void begin_pass(bool reverse);
    void detect(int row, Span<cf32> estimates, Span<float> variances);
    void feed_back(int row, Span<const cf32> means, float variance);

private:
    class Impl;
    std::unique_ptr<Impl> impl_;
};

}  // namespace oddm_pce
