// The taps and Dopplers that are worth the detector's time. What is dropped counts as error.
#pragma once

#include <vector>

#include "estimation/fit.h"

namespace oddm_pce::estimation {

/// The taps to keep, ascending. Besides strays, it drops about `allowance` of energy.
std::vector<int> kept_taps(const Cells& cells, double allowance, Response& response);

/// The columns to keep for those taps, as indices: at most `most`, and all but the weakest, which
/// together hold `allowance`. Give an allowance only if the tones do not cancel one another.
std::vector<int> kept_columns(const Cells& cells, const std::vector<int>& taps, int most,
                              double allowance, Response& response);

}  // namespace oddm_pce::estimation
