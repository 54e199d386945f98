// The front end of one captured burst: it removes other people's signals, and keeps a record.
#pragma once

#include <cstdint>
#include <vector>

#include "oddm_pce/burst/front_end.h"
#include "oddm_pce/burst/notches.h"
#include "oddm_pce/span.h"

namespace oddm_pce {

/// What excise() did.
struct Excision {
    InputLevels levels;  ///< of the raw samples
    int samples_per_symbol = 2;
    Notches notches;
    /// For each symbol's time: 0 if kept, 1 if set to zero after the notches were cut, and 2 if
    /// before too. Empty if all were kept.
    std::vector<uint8_t> blanked;
    /// The power that is left, over that of the raw samples about their DC offset.
    double kept = 1;
    /// Real and imaginary parts, numbered 2 t and 2 t + 1, that the radio clipped from above and
    /// from below. They are kept.
    std::vector<int64_t> clipped_high, clipped_low;

    bool has_holes() const { return !notches.empty() || !blanked.empty(); }
    /// Cuts the same holes into other samples of the same length.
    void apply(Span<cf32> samples) const;
};

/// Writes `raw` to `clean` as condition() does, but without what stands far above the rest in
/// frequency or in time. `busy` is the share of the time in which a burst is at its full power.
Excision excise(Span<const cf32> raw, int samples_per_symbol, double busy, Span<cf32> clean);

}  // namespace oddm_pce
