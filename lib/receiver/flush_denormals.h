#pragma once

#include <cstdint>
#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace oddm_pce {

/// Makes this thread treat denormal floats as zero, for a scope. The factor's far entries decay
/// into that range, where x86 cores can run a hundred times slower; Arm cores do not slow down.
class [[maybe_unused]] FlushDenormals {
public:
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;
#if defined(__SSE2__)
    FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | kFlushAndReadAsZero); }
    ~FlushDenormals() { _mm_setcsr(saved_); }

private:
    static constexpr uint32_t kFlushAndReadAsZero = 0x8040;
    uint32_t saved_;
#else
    FlushDenormals() = default;
#endif
};

}  // namespace oddm_pce
