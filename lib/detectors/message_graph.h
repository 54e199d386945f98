// Message passing on y = H x + noise, for a sparse H and symbols x of one constellation.
//
// After P. Raviteja, K. T. Phan, Y. Hong and E. Viterbo, "Interference cancellation and iterative
// detection for orthogonal time frequency space modulation", IEEE Trans. Wireless Commun., 2018.
//
// Observation d takes all symbols but c as Gaussian, with the means m and variances v of their
// messages, and so tells c a Gaussian likelihood:
//     s = noise + sum_{e != c} |H_de|^2 v_de
//     precision = |H_dc|^2 / s,   pull = conj(H_dc) (y_d - sum_{e != c} H_de m_de) / s.
// Symbol c answers d with its posterior given the other observations, whose precisions and pulls
// add. Damping mixes that distribution with the last. Only its first two moments are ever read,
// and they mix in the same way, so only they are kept.
#pragma once

#include <cstdint>
#include <vector>

#include "oddm_pce/waveform/constellation.h"

namespace oddm_pce::detectors {

class MessageGraph {
public:
    /// A Gaussian likelihood of a symbol, about pull / precision.
    struct Evidence {
        std::complex<double> pull;
        double precision = 0;

        cf32 estimate() const;
        float variance() const;
    };

    /// `damping` is the weight of each new message.
    MessageGraph(int bits_per_symbol, float damping);

    /// Starts a graph. Each observation follows its edges.
    void reset(std::size_t symbols);
    void add_edge(int symbol, cf32 gain);
    void add_observation(cf32 value, float noise);

    /// Each symbol's evidence, from the iteration at which the most symbols were sure.
    const std::vector<Evidence>& solve();

private:
    struct Edge {
        int32_t symbol;
        cf32 gain;
        cf32 mean{};  // the symbol's message
        float variance = 1;
        cf32 pull{};  // the observation's
        float precision = 0;
    };
    struct Observation {
        cf32 value;
        float noise;
        std::size_t end;  // of its edges
    };

    void tell_symbols();
    float tell_observations();
    double sure_share();

    template <class Source, class Sink>
    void each_posterior(std::size_t count, Source evidence, Sink take) const;

    Constellation constellation_;
    float damping_;
    std::vector<Edge> edges_;
    std::vector<Observation> observations_;
    std::vector<Evidence> evidence_, best_;
};

}  // namespace oddm_pce::detectors
