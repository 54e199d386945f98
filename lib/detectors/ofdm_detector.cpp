#include "detectors/ofdm_detector.h"

#include "require.h"
#include "stopwatch.h"

namespace oddm_pce::detectors {
namespace {

FrameLayout blocks_of(const ReceiverConfig& config) {
    FrameLayout blocks = config.frame;
    const std::size_t cells = config.ofdm.pilots.size();
    require(blocks.cyclic_prefix == 0 && cells > 0 && cells % blocks.data_rows == 0,
            "an OFDM grid is whole symbols, each with its own prefix");
    blocks.doppler_bins = static_cast<int>(cells / blocks.data_rows);
    return blocks;
}

}  // namespace

OfdmDetector::OfdmDetector(const ReceiverConfig& config, PassReport& report)
    : equalises_(config.detector_name != "one-tap"),
      report_(report),
      state_(blocks_of(config)),
      unknown_(config.ofdm.pilots.size()),
      symbol_variances_(config.frame.doppler_bins),
      row_variances_(config.frame.data_rows) {
    const std::string& name = config.detector_name;
    require(!equalises_ ||
                (name.empty() ? config.detector == DetectorKind::kFullMmse : name == "full-mmse"),
            "OFDM's detectors are full-mmse and one-tap");
    require_size(Span<const int32_t>(config.ofdm.data_cells),
                 row_variances_.size() * symbol_variances_.size(), "the data's cells");
    const int symbols = state_.channel.symbols;
    const int cells = static_cast<int>(unknown_.size());
    const auto own = [&](int cell) {
        return cell % symbols * config.frame.data_rows + cell / symbols;
    };
    for (int cell = 0; cell < cells; ++cell) unknown_[own(cell)].mean = config.ofdm.pilots[cell];
    for (const int cell : config.ofdm.data_cells) {
        require(cell >= 0 && cell < cells, "a data symbol's cell lies outside the grid");
        data_cells_.push_back(own(cell));
        unknown_[own(cell)] = {{}, {}, 1};
    }
    state_.cells = unknown_;
}

void OfdmDetector::start(Span<const cf32> samples) {
    const OfdmChannel& channel = state_.channel;
    const std::size_t length =
        static_cast<std::size_t>(channel.prefix + channel.subcarriers) * channel.symbols;
    require(!samples.empty() && samples.size() % length == 0,
            "start() takes one whole frame for each antenna");
    has_channel_ = false;
    received_.assign(samples.begin(), samples.end());
    antennas_ = static_cast<int>(samples.size() / length);
    state_.cells = unknown_;
    std::fill(row_variances_.begin(), row_variances_.end(), 1.0F);
}

void OfdmDetector::set_samples(Span<const cf32> samples, Span<const float> weights) {
    require(antennas_ > 0 && samples.size() == received_.size(),
            "set_samples() follows start(), with as many samples");
    require(weights.empty(), "the OFDM detectors cannot weigh samples");
    received_.assign(samples.begin(), samples.end());
}

void OfdmDetector::set_channel(const TapResponseView& response, double noise_variance) {
    require(antennas_ > 0 && response.antennas == antennas_,
            "set_channel() follows start(), for as many antennas");
    has_channel_ = false;
    state_.channel.set(response, noise_variance, equalises_);
    has_channel_ = true;
}

void OfdmDetector::begin_pass(bool /*reverse*/) {
    require(has_channel_, "call start() and set_channel() before a pass");
    const Stopwatch watch(report_.prepare_seconds);
    OfdmChannel& channel = state_.channel;
    const std::size_t subcarriers = channel.subcarriers;
    const std::size_t block = subcarriers + channel.prefix;
    const bool cancels = channel.neighbours > 0;
    state_.residual.resize(state_.cells.size() * antennas_);
    state_.doubts.resize(channel.symbols);
    std::vector<cf32> means(subcarriers);
    for (int symbol = 0; symbol < channel.symbols; ++symbol) {
        const std::size_t first = symbol * subcarriers;
        float doubt = 0;
        bool any = false;
        for (std::size_t k = 0; k < subcarriers; ++k) {
            OfdmState::Cell& cell = state_.cells[first + k];
            means[k] = cell.cancelled = cancels ? cell.mean : cf32{};
            doubt += cancels ? cell.variance : 1;
            any = any || means[k] != cf32{};
        }
        state_.doubts[symbol] = doubt / static_cast<float>(subcarriers);
        for (int antenna = 0; antenna < antennas_; ++antenna) {
            const cf32* samples = &received_[(antenna * channel.symbols + symbol) * block];
            const Span<const cf32> residual = channel.residual(
                symbol, antenna, {samples, block}, {means.data(), any ? subcarriers : 0});
            for (std::size_t k = 0; k < subcarriers; ++k) {
                state_.residual[(first + k) * antennas_ + antenna] = residual[k];
            }
        }
    }
}

Span<const int32_t> OfdmDetector::cells_of(int row) const {
    return {&data_cells_[row * symbol_variances_.size()], symbol_variances_.size()};
}

Span<const float> OfdmDetector::detect(int row, Span<cf32> symbols) {
    const Stopwatch watch(report_.detect_seconds);
    filter_cells(state_, cells_of(row), symbols, symbol_variances_);
    return symbol_variances_;
}

void OfdmDetector::feed_back(int row, const SoftRow& belief) {
    const Stopwatch watch(report_.detect_seconds);
    const Span<const int32_t> cells = cells_of(row);
    for (std::size_t i = 0; i < cells.size(); ++i) {
        OfdmState::Cell& cell = state_.cells[cells[i]];
        const cf32 spread = belief.spreads.empty() ? belief.variance : belief.spreads[i];
        cell.mean = belief.means.empty() ? cf32{} : belief.means[i];
        cell.variance = spread.real() + spread.imag();
    }
    row_variances_[row] = belief.variance;
}

void OfdmDetector::copy_means(Span<cf32> out) const {
    const std::size_t subcarriers = state_.channel.subcarriers;
    const std::size_t symbols = state_.channel.symbols;
    for (std::size_t k = 0; k < subcarriers; ++k) {
        for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
            out[k * symbols + symbol] = state_.cells[symbol * subcarriers + k].mean;
        }
    }
}

}  // namespace oddm_pce::detectors
