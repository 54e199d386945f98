#include "coding/codeword.h"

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

void Codeword::copy_extrinsic(Span<float> out) const {
    for (std::size_t i = 0; i < bits_.size(); ++i) out[i] = posterior_[bits_[i]] - input_[bits_[i]];
}

}  // namespace oddm_pce::coding
