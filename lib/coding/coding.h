// The coding side of the receiver: symbols and their variances in, bits and beliefs out.
//
// A codeword covers one or more consecutive rows. Without a code, each row counts as a word that
// never closes. One word is worked on at a time: demap() each of its rows, then decode().
#pragma once

#include <optional>
#include <vector>

#include "coding/codeword.h"
#include "oddm_pce/detectors/symbol_detector.h"
#include "oddm_pce/waveform/constellation.h"

namespace oddm_pce::coding {

class Coding {
public:
    explicit Coding(const ReceiverConfig& config);

    /// Forgets the last frame.
    void start();

    /// Where a row's detected symbols go.
    Span<cf32> row_symbols(int row);

    /// Finds the LLRs of the row's symbols, whose error has one variance, or one for each.
    void demap(int row, Span<const float> error_variances);

    /// The row's soft symbols from its own detection, and any priors from an earlier decoding.
    SoftRow from_demapper(int row);

    void decode(int word, PassReport& report);

    /// The belief about a row of the word last decoded.
    SoftRow from_decoder(int row);

    /// How often a word of one row is worth decoding, if each try has a better detection.
    int tries(int word) const { return codeword_ ? has_priors_[word] != 0 ? 2 : 3 : 1; }

    /// Whether to decode a row that just failed again, now that its error has these variances.
    bool worth_retrying(int row, Span<const float> error_variances) const;

    const int rows_per_word;
    std::vector<uint8_t> bits;
    std::vector<uint8_t> ok;  // [word]
    std::vector<cf32> symbols;
    std::vector<float> variances;  // [row]

private:
    Span<float> row_llr(int row);
    Span<cf32> row_soft(int row);
    Span<const float> priors(int row) const;
    Constellation::Noise noise(int row) const;

    bool matches_detection(int word);
    SoftRow open_belief(int row, float variance);
    float keep_extrinsic(int row, float variance);
    float harden(int row, float variance);

    const ReceiverConfig& config_;
    const std::size_t blocks_, row_bits_;
    Constellation constellation_;
    std::optional<Codeword> codeword_;
    std::vector<int32_t> places_;  // of an uncoded row's bits, among its LLRs
    // Of the word at hand.
    std::vector<float> llr_;
    std::vector<cf32> soft_, precisions_;
    bool each_precision_ = false, silent_ = false;
    // Of the row at hand.
    std::vector<cf32> spreads_, decisions_;
    // What failed decodings learned, kept by the refined receiver as priors for the next try.
    std::vector<float> extrinsic_;
    std::vector<uint8_t> has_priors_;  // [word]
};

/// Re(onto^H values) / |onto|^2
float projection(Span<const cf32> values, Span<const cf32> onto);

}  // namespace oddm_pce::coding
