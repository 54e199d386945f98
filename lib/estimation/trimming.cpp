#include "estimation/trimming.h"

#include <numeric>

#include "oddm_pce/estimation/smoother.h"

namespace oddm_pce::estimation {
namespace {

constexpr double kCertain = 2;  // times the detection threshold: noise never gives a tap as much
constexpr int kMaxStray = 8;    // samples by which a weak tap may lie outside the certain ones
constexpr double kInnerShare = 0.01;  // of the allowance: less than this drops a tap anywhere

}  // namespace

Core core_of(Span<const double> energies, double allowance) {
    Core core{0, static_cast<int>(energies.size()), 0};
    while (core.first + 1 < core.end) {
        const double front = energies[core.first];
        const double back = energies[core.end - 1];
        if (!(core.dropped + std::min(front, back) <= allowance)) break;
        core.dropped += std::min(front, back);
        front < back ? ++core.first : --core.end;
    }
    return core;
}

std::vector<int> kept_taps(const Cells& cells, double allowance, Response& response) {
    std::vector<double> energies(cells.taps);
    std::vector<double> strengths(cells.taps);
    for (int row = 0; row < cells.antennas * cells.taps; ++row) {
        const int tap = row % cells.taps;
        energies[tap] += response.energies[row] / cells.antennas;
        strengths[tap] = std::max(strengths[tap], response.energies[row] / cells.noise[row]);
    }
    // One false tap far from the rest would multiply the detector's work.
    const double certain =
        std::min(kCertain * cells.detection, *std::max_element(strengths.begin(), strengths.end()));
    int first = 0;
    int last = cells.taps - 1;
    while (strengths[first] < certain) ++first;
    while (strengths[last] < certain) --last;
    first = std::max(first - kMaxStray, 0);
    last = std::min(last + kMaxStray, cells.taps - 1);

    const Core core =
        core_of({&energies[first], static_cast<std::size_t>(last + 1 - first)}, allowance);
    last = first + core.end - 1;
    first += core.first;
    double dropped = core.dropped;
    const double least = std::min(kInnerShare * allowance,
                                  *std::max_element(&energies[first], &energies[last] + 1) / 2);
    std::vector<int> kept;
    for (int tap = first; tap <= last; ++tap) {
        if (energies[tap] > least) {
            kept.push_back(tap);
        } else {
            dropped += energies[tap];
        }
    }
    response.error += dropped;
    return kept;
}

std::vector<int> kept_columns(const Cells& cells, const std::vector<int>& taps, int most,
                              double allowance, Response& response) {
    const int width = static_cast<int>(response.columns.size());
    std::vector<double> energies(width);
    for (int antenna = 0; antenna < cells.antennas; ++antenna) {
        for (const int tap : taps) {
            const cf32* weights = response.weights[antenna * cells.taps + tap];
            for (int q = 0; q < width; ++q)
                energies[q] += std::norm(cf64(weights[q])) / cells.antennas;
        }
    }
    std::vector<int> kept(width);
    std::iota(kept.begin(), kept.end(), 0);
    std::sort(kept.begin(), kept.end(), [&](int a, int b) { return energies[a] > energies[b]; });
    double dropped = 0;
    while (kept.size() > 1 &&
           (static_cast<int>(kept.size()) > most || dropped + energies[kept.back()] <= allowance)) {
        dropped += energies[kept.back()];
        kept.pop_back();
    }
    response.error += dropped;
    std::sort(kept.begin(), kept.end());
    return kept;
}

}  // namespace oddm_pce::estimation
