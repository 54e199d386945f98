#pragma once

#include "oddm_pce/span.h"

namespace oddm_pce {

/// Takes off the DC offset that the quiet part of each block of `block` samples shows: the mean of
/// the columns, each weighed by the inverse of its energy. The samples have a power of about 1.
///
/// A plain mean takes in the data's own, and so puts an error of -22 dB on one symbol of each row.
void remove_quiet_dc(Span<cf32> samples, int block);

}  // namespace oddm_pce
