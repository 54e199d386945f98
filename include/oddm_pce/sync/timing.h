// Clock error, sampling phase and the frame's start, from a known signal's power-delay profile.
//
// A step is an echo times the conjugate of the same echo a block before: its power, turned by the
// carrier. A clock error slides the profile along as the frame goes by. The estimate is the slope
// which, once undone, makes the frame's mean profile sharpest.
//
// The frame is cut into parts, centred t_i symbols from its middle. With s_i(d) the sum of a part's
// steps at delay d, and S their sum over the parts:
//
//     turn          the angle of sum_d S(d) |S(d)|, so that strong echoes count most
//     profiles      P_i(d) = Re(s_i(d) exp(-j turn))
//     aligned       P(d; e) = sum_i P_i(d + e t_i), shifted through its Fourier transform
//     clock error   the e that maximises sum_d P(d; e)^2
//     phase         the u in [0, 1) that maximises the sum over whole d of P(d + u; e)^2
#pragma once

#include <vector>

#include "oddm_pce/waveform/row_dft.h"

namespace oddm_pce {

/// Two crystals of 50 ppm, off in opposite ways.
constexpr double kMaxClockError = 100e-6;

struct Timing {
    double offset = 0;  ///< of delay 0 from the window's centre, in symbols, at the frame's middle
    double clock_error = 0;
    double turn = 0;            ///< of the carrier in one step, in radians
    std::vector<float> powers;  ///< of the echoes at delays 0 to max_delay
    int first_path = 0;         ///< the delay that `offset` gives the earliest significant echo
};

/// Where and at what frequency a burst lies among the samples of its capture.
struct Lock {
    double origin = 0;  ///< the sample at which its first symbol has delay 0
    int first_path = 0;
    double clock_error = 0;        ///< a symbol takes 1 + this times its nominal number of samples
    std::vector<double> carriers;  ///< cycles a sample, likeliest first
    bool postamble_heard = false;
    std::vector<int> antennas;  ///< those that hear it, the best first
};

/// Immutable, so threads may share one.
class TimingEstimator {
public:
    /// For `count` steps over windows of 2 `reach` symbols. They lie `spacing` symbols apart; with
    /// 0, no clock error is sought.
    TimingEstimator(int count, int spacing, int reach, int max_delay);

    /// `steps` is [step][half symbol][symbol]. `deviation` is that of the noise on their sum.
    Timing estimate(Span<const cf32> steps, float deviation) const;

private:
    std::vector<cf32> aligned(const std::vector<cf32>& spectra, double clock_error) const;
    double sharpest_slope(const std::vector<cf32>& spectra) const;
    void place(const std::vector<cf32>& spectrum, float deviation, Timing& timing) const;

    int count_, reach_, max_delay_, slopes_ = 0;
    std::vector<int> edges_;     // of the parts, in steps
    std::vector<double> times_;  // of their centres
    RowDft dft_;
};

}  // namespace oddm_pce
