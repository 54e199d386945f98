#include "detectors/message_graph.h"

#include <algorithm>
#include <array>
#include <string>

#include "require.h"

namespace oddm_pce::detectors {
namespace {

// The authors' limits. A symbol is sure once its likeliest point has all but kDoubt of the
// probability. The search ends when all are, or when their share, having passed kNearlyAll, falls
// by kRelapse.
constexpr int kMaxIterations = 200;
constexpr float kDoubt = 0.01F;
constexpr double kNearlyAll = 0.95;
constexpr double kRelapse = 0.2;
// Messages whose means move by less than the root of this are at a fixed point.
constexpr float kSettled = 1e-8F;
constexpr double kLeastPrecision = 1e-9;
constexpr std::size_t kMaxEdges = std::size_t{1} << 23;  // 300 MB

}  // namespace

cf32 MessageGraph::Evidence::estimate() const {
    return precision > kLeastPrecision ? cf32(pull * (1 / precision)) : cf32{};
}

float MessageGraph::Evidence::variance() const {
    return static_cast<float>(1 / std::max(precision, kLeastPrecision));
}

MessageGraph::MessageGraph(int bits_per_symbol, float damping)
    : constellation_(bits_per_symbol), damping_(damping) {
    require(damping > 0 && damping <= 1, "mp's damping must be above 0 and at most 1");
}

void MessageGraph::reset(std::size_t symbols) {
    edges_.clear();
    observations_.clear();
    evidence_.resize(symbols);
}

void MessageGraph::add_edge(int symbol, cf32 gain) {
    if (edges_.size() == kMaxEdges) {
        throw std::invalid_argument(
            "mp is for small grids: this grid and channel link more than " +
            std::to_string(kMaxEdges) +
            " pairs of a symbol and a sample; use a smaller grid, whole delays and Dopplers, or "
            "another detector");
    }
    edges_.push_back({symbol, gain});
}

void MessageGraph::add_observation(cf32 value, float noise) {
    observations_.push_back({value, noise, edges_.size()});
}

const std::vector<MessageGraph::Evidence>& MessageGraph::solve() {
    double best_share = -1;
    for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
        tell_symbols();
        const double share = sure_share();
        if (share >= best_share) {
            best_share = share;
            best_ = evidence_;
        }
        const bool relapsed = best_share > kNearlyAll && share < best_share - kRelapse;
        if (share == 1 || relapsed || tell_observations() < kSettled) break;
    }
    return best_;
}

void MessageGraph::tell_symbols() {
    std::fill(evidence_.begin(), evidence_.end(), Evidence{});
    std::size_t first = 0;
    for (const Observation& observation : observations_) {
        const Span<Edge> edges(edges_.data() + first, observation.end - first);
        first = observation.end;
        cf32 residual = observation.value;
        float interference = 0;
        for (const Edge& edge : edges) {
            residual -= edge.gain * edge.mean;
            interference += std::norm(edge.gain) * edge.variance;
        }
        for (Edge& edge : edges) {
            const float power = std::norm(edge.gain);
            const float trust =
                1 / (observation.noise + std::max(interference - power * edge.variance, 0.0F));
            edge.precision = power * trust;
            edge.pull = (std::conj(edge.gain) * residual + power * edge.mean) * trust;
            evidence_[edge.symbol].precision += edge.precision;
            evidence_[edge.symbol].pull += edge.pull;
        }
    }
}

/// Calls take(i, mean, variance) with the posterior that evidence(i) gives, for i below `count`.
template <class Source, class Sink>
void MessageGraph::each_posterior(std::size_t count, Source evidence, Sink take) const {
    constexpr std::size_t kChunk = 256;
    std::array<cf32, kChunk> means, precisions, spreads;
    for (std::size_t first = 0; first < count; first += kChunk) {
        const std::size_t size = std::min(kChunk, count - first);
        for (std::size_t i = 0; i < size; ++i) {
            const Evidence one = evidence(first + i);
            const auto precision = static_cast<float>(std::max(one.precision, kLeastPrecision));
            means[i] = one.estimate();
            precisions[i] = {precision, precision};
        }
        const Span<cf32> values(means.data(), size);
        constellation_.posterior(values, Span<const cf32>(precisions.data(), size), {}, values,
                                 {spreads.data(), size});
        for (std::size_t i = 0; i < size; ++i) {
            take(first + i, means[i], spreads[i].real() + spreads[i].imag());
        }
    }
}

/// Returns the largest squared change of a mean, before damping.
float MessageGraph::tell_observations() {
    float largest = 0;
    const auto from_others = [&](std::size_t index) {
        const Edge& edge = edges_[index];
        const Evidence& all = evidence_[edge.symbol];
        return Evidence{all.pull - std::complex<double>(edge.pull), all.precision - edge.precision};
    };
    each_posterior(edges_.size(), from_others, [&](std::size_t index, cf32 mean, float variance) {
        Edge& edge = edges_[index];
        const float moved = std::norm(mean - edge.mean);
        edge.variance = damping_ * variance + (1 - damping_) * (edge.variance + damping_ * moved);
        edge.mean += damping_ * (mean - edge.mean);
        largest = std::max(largest, moved);
    });
    return largest;
}

/// A doubt p between neighbouring points, a distance d apart, is a variance of p (1 - p) d^2.
double MessageGraph::sure_share() {
    const int bits = constellation_.bits_per_symbol();
    const float squared_distance = bits == 1 ? 4 : 6 / static_cast<float>((1 << bits) - 1);
    const float limit = kDoubt * (1 - kDoubt) * squared_distance;
    std::size_t sure = 0;
    each_posterior(
        evidence_.size(), [&](std::size_t index) { return evidence_[index]; },
        [&](std::size_t /*index*/, cf32 /*mean*/, float variance) {
            sure += variance < limit ? 1 : 0;
        });
    return static_cast<double>(sure) / static_cast<double>(evidence_.size());
}

}  // namespace oddm_pce::detectors
