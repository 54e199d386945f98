#include "estimation/profiles.h"

#include <array>

namespace oddm_pce::estimation {
namespace {

// The default pulse pair's response. Another roll-off only takes a few more profiles.
constexpr double kRollOff = 0.1;
constexpr int kReach = 16;  // samples on each side
constexpr int kSteps = 4;   // of delay, in a sample

constexpr float kDeviations = 3;       // by which a profile's mean power must exceed that of noise
constexpr float kLooseDeviations = 2;  // the same for a tap, for pulses to be tried beside it
constexpr float kMeanCaution = 1.5F;   // does for that test what kCellCaution does for a cell
constexpr int kMaxStray = 8;  // samples by which a weak path may lie outside the strong ones
constexpr float kLeastNewShare = 0.02F;  // of a pulse's energy; less is mostly rounding and noise
// A pulse between samples is one of several that were tried, so it must beat a tap by this power.
constexpr float kChoiceCost = 2;
// Taken off a set's log-likelihood for each of its profiles: about what noise gives a false one.
constexpr float kTapCost = 3, kPulseCost = 4;
// In ranking, the mean power counts for this much against the peak, which more often is one path's.
constexpr float kMeanShare = 0.5F;
constexpr int kMostTapsForPulses = 48;  // bounds the search, whose work grows with their square

using Pulse = std::array<float, 2 * kReach>;

/// [step][i]: the response at i + 1 - kReach samples, for a delay of step / kSteps.
const std::array<Pulse, kSteps>& pulses() {
    static const auto table = [] {
        const auto sinc = [](double x) { return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x); };
        std::array<Pulse, kSteps> made{};
        for (int step = 1; step < kSteps; ++step) {
            for (int i = 0; i < 2 * kReach; ++i) {
                const double t = i + 1 - kReach - static_cast<double>(step) / kSteps;
                const double taper = sinc(kRollOff * t + 0.5) + sinc(kRollOff * t - 0.5);
                made[step][i] = static_cast<float>(sinc(t) * taper * M_PI / 4);
            }
        }
        return made;
    }();
    return table;
}

/// A set of profiles, and the log-likelihood of the cells with it over that without.
struct Choice {
    std::vector<Profile> profiles;
    float evidence = 0;

    float worth(float cost) const { return evidence - cost * static_cast<float>(profiles.size()); }

    /// A cell of power P > 1 gains P - 1 - ln P from a variance of its own, which costs 1.
    void add(Profile profile, const cf32* projections, int width) {
        constexpr float kBreakEven = 3.146F;
        profiles.push_back(std::move(profile));
        for (int q = 0; q < width; ++q) {
            const float power = std::norm(projections[q]);
            if (power > kBreakEven) evidence += (power - 2 - std::log(power)) / kCellsPerBin;
        }
    }
};

class Search {
public:
    Search(const Cells& cells, int antenna)
        : cells_(cells),
          width_(cells.width()),
          begin_(antenna * cells.taps),
          end_(begin_ + cells.taps),
          // The cells of a bin move together.
          deviation_(std::sqrt(kCellsPerBin * dot(cells.test.data(), cells.test.data(), width_))) {}

    std::vector<Profile> run() {
        int first = begin_;
        int last = end_ - 1;
        while (first < end_ && cells_.strong[first] == 0) ++first;
        while (last >= begin_ && cells_.strong[last] == 0) --last;
        if (first > last) std::swap(first, last);
        Choice taps;
        for (int row = std::max(begin_, first - kMaxStray);
             row < std::min(end_, last + kMaxStray + 1); ++row) {
            const PowerSummary power = summarise(cells_.plain[row], cells_.test.data(), width_);
            const float caution = cells_.caution[row];
            if (cells_.strong[row] == 0 && !stands_out(power, caution, kLooseDeviations)) continue;
            likely_.push_back(row);
            if (is_real(power, caution)) taps.add({row, {1}}, cells_.plain[row], width_);
        }
        if (likely_.empty() || likely_.size() > kMostTapsForPulses) return taps.profiles;
        Choice paths = among_pulses();
        return std::move((paths.worth(kPulseCost) > taps.worth(kTapCost) ? paths : taps).profiles);
    }

private:
    struct Candidate {
        Profile pulse;  // of unit energy
        float caution;
        float left;  // the energy of its part that is orthogonal to the profiles taken
    };

    bool stands_out(PowerSummary power, float caution, float deviations) const {
        return power.weighted - 1 > (deviations + kMeanCaution * caution) * deviation_;
    }

    bool is_real(PowerSummary power, float caution) const {
        return power.peak > cells_.detection + kCellCaution * caution ||
               stands_out(power, caution, kDeviations);
    }

    /// The likely taps, and the pulses on both sides of each.
    std::vector<Candidate> candidates() const {
        std::vector<float> whitening(end_ - begin_);
        for (int row = begin_; row < end_; ++row) {
            whitening[row - begin_] = cells_.deviations[likely_[0]] / cells_.deviations[row];
        }
        std::vector<Candidate> out;
        out.reserve(2 * likely_.size() * kSteps);
        int next = begin_;
        for (const int row : likely_) {
            out.push_back({{row, {1}}, cells_.caution[row], 1});
            for (next = std::max(next, row - 1); next <= row && next + 1 < end_; ++next) {
                const int origin = next + 1 - kReach;
                const int first = std::max(origin, begin_);
                const int count = std::min(origin + 2 * kReach, end_) - first;
                for (int step = 1; step < kSteps; ++step) {
                    Profile pulse{first, std::vector<float>(count)};
                    float* shape = pulse.shape.data();
                    const float* response = &pulses()[step][first - origin];
                    for (int i = 0; i < count; ++i) {
                        shape[i] = response[i] * whitening[first - begin_ + i];
                    }
                    const float scale = 1 / std::sqrt(dot(shape, shape, count));
                    for (float& value : pulse.shape) value *= scale;
                    const float caution = pulse.mean_of(cells_.caution);
                    out.push_back({std::move(pulse), caution, 1});
                }
            }
        }
        return out;
    }

    /// The real candidate that has the most power, or -1.
    int best(const std::vector<Candidate>& all, const Table<cf32>& projections) const {
        int found = -1;
        float most = 0;
        for (int c = 0; c < static_cast<int>(all.size()); ++c) {
            if (all[c].left < kLeastNewShare) continue;
            PowerSummary power = summarise(projections[c], cells_.test.data(), width_);
            power = {power.weighted / all[c].left, power.peak / all[c].left};
            if (!is_real(power, all[c].caution)) continue;
            const float mean = kMeanShare * (power.weighted - 1) / (deviation_ * deviation_);
            const float rank =
                std::max(mean, power.peak) - (all[c].pulse.shape.size() > 1 ? kChoiceCost : 0);
            if (found < 0 || rank > most) found = c, most = rank;
        }
        return found;
    }

    Choice among_pulses() const {
        std::vector<Candidate> all = candidates();
        const Table<cf32> projections(all.size(), width_);  // of each one's orthogonal part
        for (std::size_t c = 0; c < all.size(); ++c) {
            all[c].pulse.project(cells_.plain, width_, projections[c]);
        }
        const int first = std::max(begin_, likely_.front() - kReach);
        const int count = std::min(end_, likely_.back() + kReach + 1) - first;
        const auto overlap = [&](const Profile& pulse, const Profile& taken) {
            return dot(pulse.shape.data(), &taken.shape[pulse.first - first],
                       static_cast<int>(pulse.shape.size()));
        };
        Choice choice;
        std::vector<cf32> course(width_);
        for (int c = best(all, projections); c >= 0; c = best(all, projections)) {
            const Profile& pulse = all[c].pulse;
            const float scale = 1 / std::sqrt(all[c].left);
            Profile taken{first, std::vector<float>(count)};
            add_scaled(&taken.shape[pulse.first - first], scale, pulse.shape.data(),
                       static_cast<int>(pulse.shape.size()));
            for (const Profile& earlier : choice.profiles) {
                add_scaled(taken.shape.data(), -scale * overlap(pulse, earlier),
                           earlier.shape.data(), count);
            }
            for (int q = 0; q < width_; ++q) course[q] = scale * projections[c][q];
            all[c].left = 0;
            for (std::size_t other = 0; other < all.size(); ++other) {
                if (all[other].left < kLeastNewShare) continue;
                const float shared = overlap(all[other].pulse, taken);
                all[other].left -= shared * shared;
                add_scaled(parts(projections[other]), -shared, parts(course.data()), 2 * width_);
            }
            choice.add(std::move(taken), course.data(), width_);
        }
        return choice;
    }

    const Cells& cells_;
    const int width_, begin_, end_;
    const float deviation_;    // of the weighted mean power of noise
    std::vector<int> likely_;  // rows
};

}  // namespace

void Profile::project(const Table<cf32>& rows, int width, cf32* out) const {
    combine(shape.data(), static_cast<int>(shape.size()), parts(rows[first]), 2 * width,
            parts(out));
}

std::vector<Profile> find_profiles(const Cells& cells) {
    std::vector<Profile> all;
    for (int antenna = 0; antenna < cells.antennas && cells.width() > 0; ++antenna) {
        for (Profile& profile : Search(cells, antenna).run()) all.push_back(std::move(profile));
    }
    return all;
}

}  // namespace oddm_pce::estimation
