#include "burst/spectra.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "vectors.h"

namespace oddm_pce::spectra {
namespace {

/// The places in a window from `first` that lie within `length` samples.
std::pair<std::ptrdiff_t, std::ptrdiff_t> inside(std::ptrdiff_t first, int size,
                                                 std::size_t length) {
    const auto low = std::clamp<std::ptrdiff_t>(-first, 0, size);
    return {low,
            std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(length) - first, low, size)};
}

}  // namespace

Analyser::Analyser(int size) : dft_(size) {
    window_.reserve(2 * static_cast<std::size_t>(size));
    for (int t = 0; t < size; ++t) {
        // The alternating sign moves the spectrum by half the band.
        const double value = std::pow(std::sin(M_PI * t / size), 2) * (t % 2 == 0 ? 1 : -1);
        window_.insert(window_.end(), 2, static_cast<float>(value));
    }
}

Span<cf32> Analyser::analyse(Span<const cf32> samples, std::ptrdiff_t first, float gain) {
    const auto [low, high] = inside(first, size(), samples.size());
    cf32* time = dft_.time().data();
    if (high - low < size()) std::fill_n(time, size(), cf32{});
    if (high > low) {
        vectors::multiply(parts(&samples[first + low]), &window_[2 * low], gain, 2 * (high - low),
                          parts(time + low));
    }
    dft_.forward();
    return dft_.doppler();
}

void Analyser::add_back(Span<cf32> out, std::ptrdiff_t first) {
    const auto [low, high] = inside(first, size(), out.size());
    if (high == low) return;
    dft_.inverse();
    float* windowed = parts(dft_.doppler().data());
    vectors::multiply(parts(&dft_.time()[low]), &window_[2 * low], 1, 2 * (high - low), windowed);
    vectors::add(parts(&out[first + low]), windowed, 2 * (high - low));
}

Analyser& analyser_of(int size) {
    thread_local std::map<int, Analyser> made;
    return made.try_emplace(size, size).first->second;
}

}  // namespace oddm_pce::spectra
