// Encoders for dual-diagonal parity. Summing the layers of the dual diagonal cancels all parity
// columns but one; the others follow by back-substitution. Any other parity is encoded bit by bit.
#include <algorithm>
#include <numeric>
#include <optional>
#include <stdexcept>

#include "fec/encoder_plan.h"

namespace oddm_pce::fec {
namespace {

using Check = std::vector<Circulant>;

void add_to(Check& sum, const Check& layer) {
    for (const Circulant& term : layer) {
        const auto same = std::find_if(sum.begin(), sum.end(), [&](const Circulant& other) {
            return other.column == term.column && other.shift == term.shift;
        });
        if (same == sum.end()) {
            sum.push_back(term);
        } else {
            sum.erase(same);
        }
    }
}

class Planner {
public:
    explicit Planner(const LdpcGraph& graph) : graph_(graph), known_(graph.columns) {
        const int info_columns = graph.columns - static_cast<int>(graph.layers.size());
        plan_.lifting = graph.lifting;
        plan_.columns = graph.columns;
        plan_.info_bits.resize(std::max(0, info_columns * graph.lifting - graph.fillers));
        std::iota(plan_.info_bits.begin(), plan_.info_bits.end(), 0);
        std::fill_n(known_.begin(), std::max(0, info_columns), true);
    }

    std::optional<EncoderPlan> plan() {
        if (graph_.open_accumulator) {
            solve_accumulator();
        } else {
            Check sum;
            for (const Check& layer : graph_.layers) {
                add_to(sum, layer);
                if (solve(sum)) break;
            }
        }
        // Layer 0 is part of the sum just solved, so it holds once the others do.
        for (bool progress = true; progress;) {
            progress = false;
            for (std::size_t layer = 1; layer < graph_.layers.size(); ++layer) {
                progress |= solve(graph_.layers[layer]);
            }
        }
        if (plan_.steps.size() != graph_.layers.size()) return std::nullopt;
        return plan_;
    }

private:
    Check unknowns(const Check& check) const {
        Check found;
        std::copy_if(check.begin(), check.end(), std::back_inserter(found),
                     [&](const Circulant& term) { return !known_[term.column]; });
        return found;
    }

    void add_step(const Check& check, Circulant target, bool accumulate) {
        XorStep step{target.column, {}, accumulate};
        for (const Circulant& term : check) {
            if (term.column == target.column) continue;
            const int shift = (term.shift - target.shift + graph_.lifting) % graph_.lifting;
            step.terms.push_back({term.column, shift});
        }
        plan_.steps.push_back(std::move(step));
        known_[target.column] = true;
    }

    bool solve(const Check& check) {
        const Check open = unknowns(check);
        if (open.size() == 1) add_step(check, open[0], false);
        return open.size() == 1;
    }

    // The sum of all layers reads p[z] + p[z - 1] = known bits, with p[-1] = 0.
    void solve_accumulator() {
        Check sum;
        for (const Check& layer : graph_.layers) add_to(sum, layer);
        const Circulant cut = graph_.layers[0].back();
        const Check open = unknowns(sum);
        if (open.size() == 2 && open[0].column == cut.column && open[1].column == cut.column &&
            cut.shift == graph_.lifting - 1 && open[0].shift == cut.shift && open[1].shift == 0) {
            add_step(sum, open[1], true);
        }
    }

    const LdpcGraph& graph_;
    std::vector<bool> known_;
    EncoderPlan plan_;
};

LdpcGraph expanded(const LdpcGraph& graph) {
    LdpcGraph bits;
    bits.columns = graph.columns * graph.lifting;
    for (const Check& layer : graph.layers) {
        for (int z = 0; z < graph.lifting; ++z) {
            Check& check = bits.layers.emplace_back();
            for (const Circulant& term : layer) {
                const int lane = (z + term.shift) % graph.lifting;
                check.push_back({term.column * graph.lifting + lane, 0});
            }
        }
    }
    return bits;
}

}  // namespace

EncoderPlan plan_lifted_encoder(const LdpcGraph& graph) {
    if (const auto plan = Planner(graph).plan()) return *plan;
    if (graph.fillers > 0 || graph.open_accumulator) {
        throw std::invalid_argument("fillers and an open accumulator need dual-diagonal parity");
    }
    return plan_unstructured_encoder(expanded(graph));
}

}  // namespace oddm_pce::fec
