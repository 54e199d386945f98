#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

namespace oddm_pce {

/// Rows of equal length. The elements start undefined, as clearing them would cost as much as
/// filling them.
template <class T>
class Table {
public:
    Table() = default;
    Table(std::size_t rows, std::size_t columns)
        : size_(rows * columns), columns_(columns), bytes_(new char[size_ * sizeof(T)]) {}

    /// Takes a new shape, in the memory that it has if that is enough.
    void reshape(std::size_t rows, std::size_t columns) {
        if (rows * columns > size_) *this = Table(rows, columns);
        columns_ = columns;
    }

    T* operator[](std::size_t row) const {
        return reinterpret_cast<T*>(bytes_.get()) + row * columns_;
    }
    void clear() const { std::fill_n((*this)[0], size_, T{}); }

private:
    std::size_t size_ = 0;
    std::size_t columns_ = 0;
    std::unique_ptr<char[]> bytes_;
};

}  // namespace oddm_pce
