// A decoder that takes and gives LLRs in the order of the demapper: row after row, each in planes.
#pragma once

#include <vector>

#include "oddm_pce/receiver/sdf_loop.h"

namespace oddm_pce::coding {

class Codeword {
public:
    explicit Codeword(const ReceiverConfig& config);

    /// Makes `llr` a-posteriori and notes the work in `report`. Returns whether parity holds.
    bool decode(Span<float> llr, Span<uint8_t> info, PassReport& report);

    /// What the last decode() added to each LLR.
    void copy_extrinsic(Span<float> out) const;

    /// Whether the LLRs last decoded held as much information as the word does.
    bool within_capacity() const;

private:
    LdpcDecoder decoder_;
    int checks_;                   // n - k
    std::vector<int32_t> places_;  // of each bit of the codeword, among the LLRs
    std::vector<int32_t> bits_;    // the inverse
    std::vector<float> input_, posterior_;
};

}  // namespace oddm_pce::coding
