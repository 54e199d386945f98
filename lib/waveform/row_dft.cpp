#include "oddm_pce/waveform/row_dft.h"

#include <fftw3.h>

#include <algorithm>
#include <mutex>
#include <new>

namespace oddm_pce {
namespace {

constexpr int kMaxSize = 1 << 24;
constexpr std::align_val_t kAlignment{64};

// This file has its own copy of FFTW (cmake/PrivateFftw.cmake), so nobody else's thread count or
// wisdom reaches its planner. Making and destroying plans is not thread-safe; running them is.
std::mutex planner_mutex;

#ifdef ODDM_PCE_SHARED_FFTW
// Where no copy could be made, GNU Radio's blocks use the same planner. FFTW's own lock goes in
// when the library loads: added later, it could be released by a planner that never took it.
[[maybe_unused]] const bool kPlannerIsLocked = (fftwf_make_planner_thread_safe(), true);
#endif

void destroy(fftwf_plan plan) {
    const std::lock_guard lock(planner_mutex);
    fftwf_destroy_plan(plan);
}

fftwf_complex* raw(Span<cf32> buffer) { return reinterpret_cast<fftwf_complex*>(buffer.data()); }

// FFTW_MEASURE would pick by timing, and so round differently from one process to the next.
std::shared_ptr<fftwf_plan_s> plan(Span<cf32> from, Span<cf32> to, int sign) {
    const int size = static_cast<int>(from.size());
    std::unique_lock lock(planner_mutex);
    fftwf_plan made = fftwf_plan_dft_1d(size, raw(from), raw(to), sign, FFTW_ESTIMATE);
    lock.unlock();
    if (made == nullptr) throw std::runtime_error("FFTW cannot plan " + std::to_string(size));
    return {made, destroy};
}

}  // namespace

RowDft::RowDft(int size) : size_(size) {
    if (size < 1 || size > kMaxSize) {
        throw std::invalid_argument("the DFT size is " + std::to_string(size) +
                                    "; it must be from 1 to " + std::to_string(kMaxSize));
    }
    allocate();
    forward_ = plan(time(), doppler(), FFTW_FORWARD);
    inverse_ = plan(doppler(), time(), FFTW_BACKWARD);
}

RowDft::RowDft(const RowDft& other)
    : size_(other.size_), forward_(other.forward_), inverse_(other.inverse_) {
    allocate();
    std::copy_n(other.buffers_.get(), 2 * stride(), buffers_.get());
}

void RowDft::allocate() {
    buffers_.reset(static_cast<cf32*>(::operator new(2 * stride() * sizeof(cf32), kAlignment)));
    std::uninitialized_fill_n(buffers_.get(), 2 * stride(), cf32{});
}

void RowDft::Free::operator()(cf32* buffers) const { ::operator delete(buffers, kAlignment); }

void RowDft::forward() { fftwf_execute_dft(forward_.get(), raw(time()), raw(doppler())); }

void RowDft::inverse() { fftwf_execute_dft(inverse_.get(), raw(doppler()), raw(time())); }

}  // namespace oddm_pce
