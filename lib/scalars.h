// Complex arithmetic on single values.
#pragma once

#include <cmath>
#include <complex>

#include "oddm_pce/span.h"

namespace oddm_pce {

using cf64 = std::complex<double>;

/// exp(j 2 pi cycles)
inline cf64 turn(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

/// a b, without std::complex's test for NaN, which would keep a loop from being vectorised.
inline cf32 times(cf32 a, cf32 b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// a conj(b)
inline cf32 times_conj(cf32 a, cf32 b) { return times(a, std::conj(b)); }

inline float power(cf32 a) { return a.real() * a.real() + a.imag() * a.imag(); }

inline float* parts(cf32* values) { return reinterpret_cast<float*>(values); }
inline const float* parts(const cf32* values) { return reinterpret_cast<const float*>(values); }

}  // namespace oddm_pce
