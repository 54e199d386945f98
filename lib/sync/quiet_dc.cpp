#include "oddm_pce/sync/quiet_dc.h"

#include <vector>

#include "require.h"
#include "vectors.h"

namespace oddm_pce {

void remove_quiet_dc(Span<cf32> samples, int block) {
    constexpr float kLeastEnergy = 1e-6F;  // keeps a silent column's weight finite
    require(block >= 1 && samples.size() >= static_cast<std::size_t>(block), "a block must fit");
    const std::size_t blocks = samples.size() / block;
    std::vector<cf32> sums(block);
    std::vector<float> energies(block, kLeastEnergy);
    for (std::size_t n = 0; n < blocks; ++n) {
        const cf32* row = &samples[n * block];
        vectors::add(parts(sums.data()), parts(row), 2 * block);
        vectors::add_powers(energies.data(), row, block);
    }
    cf32 sum = 0;
    float weight = 0;
    for (int m = 0; m < block; ++m) sum += sums[m] / energies[m], weight += 1 / energies[m];
    const cf32 offset = sum / (weight * static_cast<float>(blocks));
    for (cf32& sample : samples) sample -= offset;
}

}  // namespace oddm_pce
