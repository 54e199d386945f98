// How much work the refined full-mmse may leave out. Each rule keeps an error to a small share of
// the noise, so each fades out as the SNR grows. docs/receiver.md gives what they cost.
#pragma once

#include <vector>

#include "detectors/detector.h"

namespace oddm_pce::detectors {

class Shortcuts {
public:
    /// Unless `allowed`, nothing is left out.
    explicit Shortcuts(bool allowed) : allowed_(allowed) {}

    bool allowed() const { return allowed_; }

    /// Sizes the shortcuts for the current channel, whose blocks may leak into each other.
    void plan(const FrameState& state, bool leaks);

    /// How many neighbouring rows may share a row of the factor, once it has settled.
    int shared_rows() const { return shared_rows_; }

    /// Rows share only if their priors are equal, so this gives the median to those near it.
    void level(std::vector<float>& priors) const;

    /// The factor has settled when repeating a row would miss A's diagonal by less than this.
    float settled_within() const;

    /// For how many further rows the error of an open row is worth tracking.
    int doubt_reach(float variance) const;

private:
    bool allowed_;
    int shared_rows_ = 1;
    float noise_ = 0;
    std::vector<float> echo_;  // [lag]: what a row of variance 1 adds to those further than `lag`
};

}  // namespace oddm_pce::detectors
