// Storage for the receiver: complex rows of N blocks, real and imaginary parts apart.
#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cstddef>
#include <new>
#include <stdexcept>
#include <string>

namespace oddm_pce::detectors {

/// Floats in the widest vector. Rows are padded to a multiple of it.
constexpr int kWidestVector = 16;
constexpr std::size_t kMaxBufferBytes = std::size_t{768} << 20;

constexpr int padded(int size) {
    return (size + kWidestVector - 1) / kWidestVector * kWidestVector;
}

/// The quotient rounded down, for a positive divisor.
constexpr int floor_div(int value, int divisor) {
    if (value >= 0 && value < divisor) return 0;  // the usual case, and dividing is slow
    return (value >= 0 ? value : value - divisor + 1) / divisor;
}

constexpr int wrap(int value, int period) { return value - floor_div(value, period) * period; }

/// Aligned floats that only ever grow, so that a receiver stops allocating after its first frames.
class Buffer {
public:
    /// Makes room for `count` floats. The contents are then undefined.
    void reserve(std::size_t count) {
        if (count <= capacity_) return;
        if (count > kMaxBufferBytes / sizeof(float)) {
            throw std::invalid_argument("this grid and delay spread need a table of " +
                                        std::to_string(count * sizeof(float) >> 20) +
                                        " MB in the receiver; the limit is " +
                                        std::to_string(kMaxBufferBytes >> 20) + " MB");
        }
        capacity_ = 0;
        floats_.reset();
        floats_ = hwy::AllocateAligned<float>(count);
        if (!floats_) throw std::bad_alloc();
        capacity_ = count;
    }

    template <class T = float>
    T* as() const {
        return reinterpret_cast<T*>(floats_.get());
    }

private:
    hwy::AlignedFreeUniquePtr<float[]> floats_;
    std::size_t capacity_ = 0;
};

/// One value for each block.
struct Line {
    float* re;
    float* im;
};

class Lines {
public:
    Lines() = default;
    Lines(std::size_t count, int blocks) { reset(count, blocks); }

    /// Resizes, and sets all to zero.
    void reset(std::size_t count, int blocks) {
        stride_ = padded(blocks);
        buffer_.reserve(2 * count * stride_);
        std::fill_n(buffer_.as(), 2 * count * stride_, 0.0F);
    }

    Line operator[](std::size_t index) const {
        float* re = buffer_.as() + 2 * index * stride_;
        return {re, re + stride_};
    }

    void assign(std::size_t index, Line from) const {
        std::copy_n(from.re, stride_, (*this)[index].re);
        std::copy_n(from.im, stride_, (*this)[index].im);
    }

    void clear(std::size_t index) const { std::fill_n((*this)[index].re, 2 * stride_, 0.0F); }

private:
    Buffer buffer_;
    std::size_t stride_ = 0;
};

}  // namespace oddm_pce::detectors
