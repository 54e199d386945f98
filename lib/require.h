#pragma once

#include <stdexcept>

namespace oddm_pce {

inline void require(bool condition, const char* otherwise) {
    if (!condition) throw std::invalid_argument(otherwise);
}

}  // namespace oddm_pce
