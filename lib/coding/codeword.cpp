#include "coding/codeword.h"

#include <array>
#include <numeric>

#include "oddm_pce/waveform/constellation.h"
#include "stopwatch.h"

namespace oddm_pce::coding {
namespace {

void gather(const float* from, const std::vector<int32_t>& places, float* to) {
    const int32_t* place = places.data();
#pragma GCC unroll 8
    for (std::size_t i = 0, count = places.size(); i < count; ++i) to[i] = from[place[i]];
}

}  // namespace

Codeword::Codeword(const ReceiverConfig& config)
    : decoder_(config.code, config.decoder),
      checks_(config.code->n() - config.code->k()),
      places_(config.code->n(), -1),
      bits_(places_.size()),
      input_(places_.size()),
      posterior_(places_.size()) {
    const Constellation constellation(config.frame.bits_per_symbol);
    const int length = config.code->n();
    const int row_bits = config.frame.row_bits();
    require_size(Span<const int32_t>(config.interleaver), length, "the interleaver");
    for (int sent = 0; sent < length; ++sent) {
        const int bit = config.interleaver[sent];
        if (bit < 0 || bit >= length || places_[bit] >= 0) {
            throw std::invalid_argument("the interleaver is not a permutation");
        }
        const int within = sent % row_bits;
        places_[bit] = sent - within + constellation.plane_index(within, config.frame.doppler_bins);
        bits_[places_[bit]] = bit;
    }
}

bool Codeword::decode(Span<float> llr, Span<uint8_t> info, PassReport& report) {
    gather(llr.data(), places_, input_.data());
    DecodeResult result{};
    {
        const Stopwatch watch(report.decode_seconds);
        result = decoder_.decode(input_, posterior_, info);
    }
    gather(posterior_.data(), bits_, llr.data());
    ++report.decodes;
    report.iterations += result.iterations;
    return result.ok;
}

// A bit of LLR x has the entropy H(1 / (1 + exp(x))), which is within 0.01 of (1 + x^2 / 23)^-4.
// The checks can remove at most n - k bits of it.
bool Codeword::within_capacity() const {
    const auto entropy = [](float llr) {
        const float root = 23 / (23 + llr * llr);
        return (root * root) * (root * root);
    };
    constexpr std::size_t kSums = 8;  // side by side, so that the compiler may use vectors
    std::array<float, kSums> sums{};
    std::size_t bit = 0;
    for (; bit + kSums <= input_.size(); bit += kSums) {
        for (std::size_t i = 0; i < kSums; ++i) sums[i] += entropy(input_[bit + i]);
    }
    for (; bit < input_.size(); ++bit) sums[0] += entropy(input_[bit]);
    return std::accumulate(sums.begin(), sums.end(), 0.0F) <= static_cast<float>(checks_);
}

void Codeword::copy_extrinsic(Span<float> out) const {
    for (std::size_t i = 0; i < bits_.size(); ++i) out[i] = posterior_[bits_[i]] - input_[bits_[i]];
}

}  // namespace oddm_pce::coding
