#include "coding/coding.h"

#include <algorithm>
#include <numeric>

#include "require.h"
#include "vectors.h"

namespace oddm_pce::coding {
namespace {

// An open row must keep a variance above 0, however sure its soft symbols are.
constexpr float kLeastOpenVariance = 1e-6F;
// A posterior no surer than the detector would give an infinite extrinsic variance.
constexpr float kPosteriorCap = 0.95F;
// Soft symbols of an honest row have a mean power under 20. On a wrong channel each row's can be
// a multiple of the last one's, until they overflow.
constexpr float kMostSoftPower = 1e3F;
// A retry that leaves more of the variance than this gains under 0.05 dB.
constexpr float kMostLeft = 0.99F;
// Capacity says little of a word with fewer bits, which luck can close.
constexpr std::size_t kLeastLongWord = 256;
// Halfway between a word that was sent (1) and one that the decoder found in silence (0).
constexpr float kLeastAgreement = 0.5F;

int rows_of_a_word(const ReceiverConfig& config) {
    if (!config.code) return 1;
    const int rows = config.code->n() / config.frame.row_bits();
    require(
        rows * config.frame.row_bits() == config.code->n() && config.frame.data_rows % rows == 0,
        "a codeword must fill whole rows, and the data rows whole codewords");
    return rows;
}

}  // namespace

Coding::Coding(const ReceiverConfig& config)
    : rows_per_word(rows_of_a_word(config)),
      ok(config.frame.data_rows / rows_per_word),
      symbols(static_cast<std::size_t>(config.frame.data_rows) * config.frame.doppler_bins),
      variances(config.frame.data_rows),
      config_(config),
      blocks_(config.frame.doppler_bins),
      row_bits_(config.frame.row_bits()),
      constellation_(config.frame.bits_per_symbol),
      llr_(rows_per_word * row_bits_),
      soft_(rows_per_word * blocks_),
      precisions_(soft_.size()),
      spreads_(blocks_),
      decisions_(blocks_),
      has_priors_(ok.size()) {
    bits.resize(ok.size() * (config.code ? config.code->k() : row_bits_));
    if (config.code) {
        codeword_.emplace(config);
        if (config.refine) extrinsic_.resize(ok.size() * llr_.size());
        return;
    }
    for (int bit = 0; bit < config.frame.row_bits(); ++bit) {
        places_.push_back(constellation_.plane_index(bit, config.frame.doppler_bins));
    }
}

void Coding::start() {
    for (auto* flags : {&bits, &ok, &has_priors_}) std::fill(flags->begin(), flags->end(), 0);
}

Span<cf32> Coding::row_symbols(int row) { return {&symbols[row * blocks_], blocks_}; }
Span<float> Coding::row_llr(int row) { return {&llr_[row % rows_per_word * row_bits_], row_bits_}; }
Span<cf32> Coding::row_soft(int row) { return {&soft_[row % rows_per_word * blocks_], blocks_}; }

Span<const float> Coding::priors(int row) const {
    if (has_priors_[row / rows_per_word] == 0) return {};
    return {&extrinsic_[row * row_bits_], row_bits_};
}

Constellation::Noise Coding::noise(int row) const {
    if (!each_precision_) return variances[row];
    return Span<const cf32>(&precisions_[row % rows_per_word * blocks_], blocks_);
}

void Coding::demap(int row, Span<const float> error_variances) {
    each_precision_ = error_variances.size() != 1;
    if (each_precision_) require_size(error_variances, blocks_, "a row's variances");
    float sum = 0;
    for (std::size_t i = 0; i < error_variances.size(); ++i) {
        sum += error_variances[i];
        const float precision = Constellation::precision_of(error_variances[i]);
        precisions_[row % rows_per_word * blocks_ + i] = {precision, precision};
    }
    variances[row] = sum / static_cast<float>(error_variances.size());
    constellation_.demap(row_symbols(row), noise(row), priors(row), row_llr(row));
}

void Coding::decode(int word, PassReport& report) {
    const std::size_t info_bits = bits.size() / ok.size();
    const Span<uint8_t> info(&bits[word * info_bits], info_bits);
    silent_ = false;
    if (!codeword_) {
        for (std::size_t bit = 0; bit < info_bits; ++bit)
            info[bit] = llr_[places_[bit]] < 0 ? 1 : 0;
    } else if (codeword_->decode(llr_, info, report)) {
        silent_ = !matches_detection(word);
        ok[word] = silent_ ? 0 : 1;
    } else if (config_.refine) {
        codeword_->copy_extrinsic({&extrinsic_[word * llr_.size()], llr_.size()});
        has_priors_[word] = 1;
    }
}

// A word below capacity will not close, but a try may still improve what it feeds back.
bool Coding::worth_retrying(int row, Span<const float> error_variances) const {
    const float sum = std::accumulate(error_variances.begin(), error_variances.end(), 0.0F);
    const float variance = sum / static_cast<float>(error_variances.size());
    return !config_.refine || llr_.size() < kLeastLongWord ||
           variance < kMostLeft * variances[row] || codeword_->within_capacity();
}

// Leaves the word's decided symbols in `soft_`. In silence a decoder can find the all-zero word,
// whose symbols are nothing like those detected.
bool Coding::matches_detection(int word) {
    float agreement = 0;
    for (int row = word * rows_per_word; row < (word + 1) * rows_per_word; ++row) {
        constellation_.decide(row_llr(row), row_soft(row));
        agreement += projection(row_symbols(row), row_soft(row));
    }
    return agreement >= kLeastAgreement * static_cast<float>(rows_per_word);
}

SoftRow Coding::from_demapper(int row) {
    return open_belief(row, constellation_.posterior(row_symbols(row), noise(row), priors(row),
                                                     row_soft(row), spreads_));
}

// The paper feeds back the decoder's a-posteriori LLRs. The refined receiver takes its extrinsic
// ones as priors on the detected symbols, which keeps what one symbol's bits say of each other.
SoftRow Coding::from_decoder(int row) {
    if (ok[row / rows_per_word] != 0) return {row_soft(row), 0, {}};
    if (silent_) return {};
    if (!codeword_ || config_.refine) return from_demapper(row);
    return open_belief(row, constellation_.soften(row_llr(row), row_soft(row), spreads_));
}

SoftRow Coding::open_belief(int row, float variance) {
    if (config_.damping > 0) {
        variance = harden(row, variance);
    } else if (config_.refine && !each_precision_) {
        variance = keep_extrinsic(row, variance);
    }
    const float* soft = parts(row_soft(row).data());
    const float power = vectors::dot(soft, soft, 2 * blocks_) / static_cast<float>(blocks_);
    if (!(variance < 1 && power < kMostSoftPower)) return {};
    return {row_soft(row), std::max(variance, kLeastOpenVariance), spreads_};
}

// Expectation propagation: divide the detector's Gaussian out of the posterior's. It needs one
// variance for the row, so symbols that each have their own feed back the posterior.
float Coding::keep_extrinsic(int row, float variance) {
    const float ratio = std::min(variance / variances[row], kPosteriorCap);
    const Span<cf32> soft = row_soft(row);
    const Span<cf32> detected = row_symbols(row);
    const float push = ratio / (1 - ratio);
    for (std::size_t i = 0; i < soft.size(); ++i) soft[i] += push * (soft[i] - detected[i]);
    return push * variances[row];
}

// What is fed back lies off the soft symbols, and that distance adds to its error.
float Coding::harden(int row, float variance) {
    const Span<cf32> soft = row_soft(row);
    const Span<cf32> detected = row_symbols(row);
    constellation_.decide(row_llr(row), decisions_);
    float distance = 0;
    for (std::size_t i = 0; i < soft.size(); ++i) {
        const cf32 damped = detected[i] + config_.damping * (decisions_[i] - detected[i]);
        distance += std::norm(damped - soft[i]);
        soft[i] = damped;
    }
    return variance + distance / static_cast<float>(soft.size());
}

}  // namespace oddm_pce::coding
