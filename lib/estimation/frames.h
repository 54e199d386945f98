#pragma once

#include <cstdint>

#include "oddm_pce/receiver/sdf_loop.h"
#include "require.h"

namespace oddm_pce::estimation {

/// Checks the layout, and that `samples` holds a whole frame for each antenna.
inline int antennas_in(const FrameLayout& frame, Span<const cf32> samples) {
    const int64_t symbols = int64_t{frame.delay_bins} * frame.doppler_bins;
    require(frame.delay_bins >= 1 && frame.doppler_bins >= 1 && symbols <= (1 << 29) &&
                frame.cyclic_prefix >= 0 && frame.cyclic_prefix <= symbols,
            "a frame has from 1 to 2^29 symbols, and a prefix no longer than those");
    require(!samples.empty() && samples.size() % frame.samples() == 0,
            "the samples must hold one whole frame for each antenna");
    return static_cast<int>(samples.size() / frame.samples());
}

}  // namespace oddm_pce::estimation
