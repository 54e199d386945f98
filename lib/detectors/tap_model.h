// The channel in the form that the detectors read, scaled to unit mean energy.
//
// A tap changes little within a block, so it is evaluated only at a few Chebyshev nodes of each
// block and interpolated between them. The number of nodes grows with the Doppler, to keep the
// error at rounding level; the cost of a tap then does not depend on how many paths make it up.
#pragma once

#include <complex>
#include <vector>

#include "detectors/lines.h"
#include "oddm_pce/receiver/sdf_loop.h"

namespace oddm_pce::detectors {

class TapModel {
public:
    /// With `coarse`, the error need only be far below the noise, which takes fewer nodes.
    void set(const FrameLayout& frame, const TapResponseView& response, double noise_variance,
             bool coarse = false);

    int antennas = 0;
    std::vector<int> delays;  // ascending; negative for precursors
    int nodes = 0;
    Lines at_nodes;                    // [antenna][tap][node]
    std::vector<float> interpolation;  // [sample of the block][node]
    std::vector<float> powers;         // [tap]: its share of the energy
    float drift = 0;                   // the energy of the taps' change from one sample to the next
    float gain = 1;                    // brings received samples to the taps' scale
    float noise = 1;                   // variance, on that scale

    int taps() const { return static_cast<int>(delays.size()); }
    int span() const { return delays.back() - delays.front(); }

private:
    void evaluate(const FrameLayout& frame, const TapResponseView& response, double scale,
                  double tolerance);
    void place_nodes(int samples, double max_doppler, double tolerance);
    double measure(int blocks);

    std::vector<double> places_;  // [node]: where in a block it lies
    Lines rotations_;  // [Doppler f]: exp(j 2 pi f n M) for block n, for a batch of Dopplers
};

}  // namespace oddm_pce::detectors
