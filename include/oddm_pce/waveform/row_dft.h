// The DFT between a row's N time samples and its N Doppler bins.
#pragma once

#include <memory>

#include "oddm_pce/span.h"

struct fftwf_plan_s;

namespace oddm_pce {

/// Neither direction is normalised. A copy has buffers of its own and shares the FFTW plans, so
/// copying is the cheap way to give each thread one. The plans do not depend on what the rest of
/// the program does with FFTW.
class RowDft {
public:
    explicit RowDft(int size);
    RowDft(const RowDft& other);
    RowDft(RowDft&&) noexcept = default;
    RowDft& operator=(const RowDft&) = delete;
    RowDft& operator=(RowDft&&) noexcept = default;
    ~RowDft() = default;

    /// Each buffer is aligned to 64 bytes and followed by at least 16 elements, zero at first,
    /// which the transforms do not touch.
    Span<cf32> time() { return {buffers_.get(), size_}; }
    Span<cf32> doppler() { return {buffers_.get() + stride(), size_}; }

    /// From time() to doppler(), leaving time() as it is.
    void forward();
    /// From doppler() to time(), leaving doppler() as it is.
    void inverse();

private:
    struct Free {
        void operator()(cf32* buffers) const;
    };

    std::size_t stride() const { return (size_ + 31) / 16 * 16; }
    void allocate();

    std::size_t size_;
    std::unique_ptr<cf32, Free> buffers_;
    std::shared_ptr<fftwf_plan_s> forward_, inverse_;
};

}  // namespace oddm_pce
