// What an ODDM detector does: it estimates one row's time samples at a time.
#pragma once

#include <memory>
#include <vector>

#include "detectors/lines.h"
#include "detectors/tap_model.h"

namespace oddm_pce::detectors {

/// All that is known of the frame being received, in the time domain.
///
/// Rows and samples are numbered from the start of their block, and the numbering runs on past its
/// ends: row M of block n is row 0 of block n + 1. That is all a cyclic prefix, a precursor or an
/// echo longer than the guard needs.
struct FrameState {
    FrameLayout frame;
    TapModel channel;
    Lines received;                 // [antenna][sample], unscaled
    Lines trust;                    // as `received`: each weight's root, in the real part
    bool weighted = false;          // or else `trust` is not read, and every weight is 1
    Lines means;                    // [row]; read only where `has_mean`
    std::vector<uint8_t> has_mean;  // [row]
    std::vector<float> variances;   // [row]; 0 for a closed, known or zero row

    float variance(int row) const { return variances[wrap(row, frame.delay_bins)]; }
};

/// A row's unbiased time samples, and the variance of each one's error.
struct RowEstimate {
    Line mean;
    float* variance;
};

class Detector {
public:
    virtual ~Detector() = default;

    /// Whether it may trade errors far below the noise for speed.
    virtual bool takes_shortcuts() const { return false; }

    /// Starts a sweep down the rows, or up them.
    virtual void begin_pass(bool reverse) = 0;

    /// Estimates an open row that lies further along the sweep than the last one.
    virtual void detect(int row, const RowEstimate& out) = 0;

    /// Takes the new mean and variance of the row just detected, before the state is given them.
    virtual void feed_back(int row, Line mean, float variance) = 0;

    /// After rewind(), the rows from that of mark() to the last one detected are fed back anew, in
    /// order. A detector to which the order of feedback means nothing needs neither.
    virtual void mark(int /*row*/) {}
    virtual void rewind() {}
};

/// Looks the detector up in table.cpp.
std::unique_ptr<Detector> make_detector(const FrameState& state, const ReceiverConfig& config);

}  // namespace oddm_pce::detectors
