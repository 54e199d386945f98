// An LDPC code: its Tanner graph, the bits of the graph that are sent, and its encoder.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "oddm_pce/span.h"

namespace oddm_pce {

constexpr int kMaxCodeBits = 1 << 18;   ///< of the graph, and of the word sent
constexpr int kMaxCodeEdges = 1 << 22;  ///< ones in the parity-check matrix
constexpr int kMaxCheckDegree = 512;
/// Checks of an unstructured code that back-substitution leaves for a dense solve.
constexpr int kMaxEncoderGap = 4096;

/// A shifted identity: joins check z of its layer to bit column * lifting + (z + shift) % lifting.
struct Circulant {
    int column = 0;
    int shift = 0;
};

/// A parity-check matrix made of square blocks of side `lifting`.
///
/// It may be any matrix, redundant checks included. Encoding is fastest if the last layers.size()
/// columns have the dual-diagonal form of 802.11, NR or DVB-S2, which fillers need.
struct LdpcGraph {
    int lifting = 1;
    int columns = 0;
    std::vector<std::vector<Circulant>> layers;
    /// The graph's bit behind each bit sent. Bits may be left out or repeated. Empty: all, in
    /// order.
    std::vector<int> sent;
    /// Bits at the end of the information columns that are always zero (NR).
    int fillers = 0;
    /// Check 0 lacks the entry of layer 0's last circulant: the accumulator does not wrap (DVB-S2).
    bool open_accumulator = false;
};

namespace fec {
struct CodeLayout;
}

/// Immutable, so any number of threads and decoders may share one.
class LdpcCode {
public:
    /// Throws std::invalid_argument if the graph is malformed, too large or cannot be encoded.
    explicit LdpcCode(const LdpcGraph& graph);

    int n() const;  ///< bits sent
    int k() const;  ///< information bits

    /// The graph's bits that carry the information, ascending.
    const std::vector<int>& info_bits() const;

    /// One bit a byte: k in, n out.
    void encode(Span<const uint8_t> info, Span<uint8_t> word) const;

    const fec::CodeLayout& layout() const { return *layout_; }

private:
    std::shared_ptr<const fec::CodeLayout> layout_;
};

}  // namespace oddm_pce
