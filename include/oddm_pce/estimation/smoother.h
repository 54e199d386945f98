// From noisy tap courses to a tap response that keeps only what is there.
//
// Nothing is assumed of the delay or Doppler spread. Each step states its equations in its own
// header in lib/estimation/:
//
//     cells.h       the Dopplers that hold power, and the noise on each tap
//     profiles.h    the few profiles over delay, such as a path's pulse, that make up the taps
//     tones.h       each profile's course, as the linear MMSE sum of tones
//     phase.h       an oscillator's wandering phase, which all taps of an antenna share
//     trimming.h    the taps and Dopplers that are worth the detector's time
#pragma once

#include <complex>
#include <cstdint>
#include <memory>
#include <vector>

#include "oddm_pce/span.h"

namespace oddm_pce::estimation {

/// courses[a][l][n] is noise plus tap `first_delay` + l of antenna a at times[l] + n period.
struct Measurement {
    Span<const cf32> courses;
    Span<const double> times;
    int first_delay = 0;
    int period = 1;
};

/// The first three are those of a TapResponseView. All but `variances` are empty if nothing is
/// there.
struct Estimate {
    std::vector<int32_t> delays;
    std::vector<double> dopplers;
    std::vector<std::complex<double>> weights;
    std::vector<double> energies;   ///< of each tap, averaged over the frame and the antennas
    double error = 0;               ///< the expected energy of the taps' error
    std::vector<double> variances;  ///< of the noise on each measured course
};

/// The taps from `first` to before `end`, and the energy of the others.
struct Core {
    int first, end;
    double dropped;
};

/// What is left when the weaker end is dropped, again and again, up to `allowance` of energy. The
/// detector's work grows with the square of the taps' span.
Core core_of(Span<const double> energies, double allowance);

struct Grid;

/// Immutable, so any number of threads may share one.
class Smoother {
public:
    /// For courses of `blocks` samples, and estimates of up to `max_dopplers` Dopplers.
    Smoother(int blocks, int max_dopplers);

    int blocks() const;

    /// A common phase that strays by a variance under `negligible` is not followed, to save time.
    Estimate smooth(const Measurement& measurement, double negligible = 0) const;

private:
    std::shared_ptr<const Grid> grid_;
};

}  // namespace oddm_pce::estimation
