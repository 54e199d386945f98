#include "oddm_pce/fec/ldpc_code.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

#include "fec/code_layout.h"

namespace oddm_pce {
namespace {

using fec::CodeLayout;
using fec::Run;

// The decoder patches an open accumulator's missing entry on the premise that a column is at least
// as long as the widest vector.
constexpr int kMinAccumulatorLifting = 32;

void require_within(const char* name, int64_t value, int64_t low, int64_t high) {
    if (value >= low && value <= high) return;
    throw std::invalid_argument(std::string(name) + " is " + std::to_string(value) +
                                "; it must be from " + std::to_string(low) + " to " +
                                std::to_string(high));
}

void validate(const LdpcGraph& graph) {
    const auto size = [](const auto& list) { return static_cast<int64_t>(list.size()); };
    const int64_t lifting = graph.lifting;
    const int64_t bits = graph.columns * lifting;
    require_within("the lifting", lifting, graph.open_accumulator ? kMinAccumulatorLifting : 1,
                   kMaxCodeBits);
    require_within("the number of bits", bits, 2, kMaxCodeBits);
    require_within("the number of checks", size(graph.layers) * lifting, 1, kMaxCodeBits);
    require_within("the number of bits sent", size(graph.sent), 0, kMaxCodeBits);
    require_within("the number of fillers", graph.fillers, 0, lifting > 1 ? bits : 0);
    for (const int bit : graph.sent) require_within("a sent bit's index", bit, 0, bits - 1);
    int64_t edges = 0;
    for (const auto& layer : graph.layers) {
        require_within("the number of bits in a check", size(layer), 1, kMaxCheckDegree);
        std::vector<std::pair<int, int>> entries;
        for (const Circulant& edge : layer) {
            require_within("a column", edge.column, 0, graph.columns - 1);
            require_within("a shift", edge.shift, 0, lifting - 1);
            entries.emplace_back(edge.column, edge.shift);
        }
        std::sort(entries.begin(), entries.end());
        if (std::adjacent_find(entries.begin(), entries.end()) != entries.end()) {
            throw std::invalid_argument("a check names the same bit twice");
        }
        edges += size(layer) * lifting;
    }
    require_within("the number of ones in the matrix", edges, 1, kMaxCodeEdges);
}

fec::Layer repeats_last(const std::vector<Circulant>& edges) {
    fec::Layer layer;
    std::vector<Circulant> repeats;
    for (const Circulant& edge : edges) {
        const bool seen =
            std::any_of(layer.edges.begin(), layer.edges.end(),
                        [&](const Circulant& other) { return other.column == edge.column; });
        (seen ? repeats : layer.edges).push_back(edge);
    }
    layer.distinct = static_cast<int>(layer.edges.size());
    layer.edges.insert(layer.edges.end(), repeats.begin(), repeats.end());
    return layer;
}

fec::CheckGroups group_checks(const LdpcGraph& graph) {
    auto checks = graph.layers;
    std::stable_sort(checks.begin(), checks.end(),
                     [](const auto& a, const auto& b) { return a.size() > b.size(); });
    fec::CheckGroups groups;
    for (std::size_t check = 0, start = 0; check < checks.size(); ++check) {
        const std::size_t lane = check % fec::kGroupChecks;
        if (lane == 0) {
            start = groups.bits.size();
            groups.degrees.push_back(static_cast<int>(checks[check].size()));
            groups.bits.resize(start + checks[check].size() * fec::kGroupChecks, graph.columns);
        }
        for (std::size_t e = 0; e < checks[check].size(); ++e) {
            groups.bits[start + e * fec::kGroupChecks + lane] = checks[check][e].column;
        }
    }
    return groups;
}

// Adds one bit, to the last run if it continues it.
void extend(std::vector<Run>& runs, int graph, int word) {
    if (!runs.empty() && graph == runs.back().graph + runs.back().count) {
        Run& run = runs.back();
        if (run.count == 1) run.stride = word - run.word;
        if (word == run.word + run.count * run.stride) {
            ++run.count;
            return;
        }
    }
    runs.push_back({graph, word, 1, 1});
}

void lay_out_sent_bits(std::vector<int> sent, CodeLayout& layout) {
    if (sent.empty()) {
        sent.resize(layout.graph_bits());
        std::iota(sent.begin(), sent.end(), 0);
    }
    layout.n = static_cast<int>(sent.size());
    std::vector<int> first_place(layout.graph_bits(), -1);
    for (int place = 0; place < layout.n; ++place) {
        if (first_place[sent[place]] < 0) {
            first_place[sent[place]] = place;
        } else {
            extend(layout.repeat_runs, sent[place], place);
        }
    }
    for (int bit = 0; bit < layout.graph_bits(); ++bit) {
        if (first_place[bit] >= 0) extend(layout.sent_runs, bit, first_place[bit]);
    }
    layout.sent_in_order = layout.n == layout.graph_bits() && layout.repeat_runs.empty() &&
                           std::is_sorted(sent.begin(), sent.end());
}

void encode_unstructured(const CodeLayout& layout, uint8_t* bits) {
    for (const fec::XorStep& step : layout.encoder.steps) {
        uint8_t sum = 0;
        for (const Circulant& term : step.terms) sum ^= bits[term.column];
        bits[step.target] = sum;
    }
}

// Each column is also kept twice over in `doubled`, so that a cyclic shift is an offset.
using Block = uint8_t __attribute__((vector_size(16)));

void encode_lifted(const CodeLayout& layout, uint8_t* bits, uint8_t* doubled) {
    const int lifting = layout.lifting;
    const int stride = 2 * lifting + static_cast<int>(sizeof(Block));
    const int info_columns = layout.columns - static_cast<int>(layout.layers.size());
    for (int column = 0; column < info_columns; ++column) {
        std::memcpy(doubled + column * stride, bits + column * lifting, lifting);
        std::memcpy(doubled + column * stride + lifting, bits + column * lifting, lifting);
    }
    for (const fec::XorStep& step : layout.encoder.steps) {
        uint8_t* target = doubled + step.target * stride;
        for (int z = 0; z < lifting; z += sizeof(Block)) {
            Block sum{};
            for (const Circulant& term : step.terms) {
                Block block;
                std::memcpy(&block, doubled + term.column * stride + term.shift + z, sizeof block);
                sum ^= block;
            }
            std::memcpy(target + z, &sum, sizeof sum);
        }
        for (int z = 1; step.accumulate && z < lifting; ++z) target[z] ^= target[z - 1];
        std::memcpy(target + lifting, target, lifting);
        std::memcpy(bits + step.target * lifting, target, lifting);
    }
}

}  // namespace

LdpcCode::LdpcCode(const LdpcGraph& graph) {
    validate(graph);
    auto layout = std::make_shared<CodeLayout>();
    layout->lifting = graph.lifting;
    layout->columns = graph.columns;
    layout->fillers = graph.fillers;
    layout->open_accumulator = graph.open_accumulator;
    layout->encoder =
        graph.lifting > 1 ? fec::plan_lifted_encoder(graph) : fec::plan_unstructured_encoder(graph);
    layout->k = static_cast<int>(layout->encoder.info_bits.size());
    if (layout->k == 0) throw std::invalid_argument("the checks leave no information bits");
    for (int place = 0; place < layout->k; ++place) {
        extend(layout->info_runs, layout->encoder.info_bits[place], place);
    }
    for (const auto& edges : graph.layers) {
        if (graph.lifting > 1) layout->layers.push_back(repeats_last(edges));
        layout->max_degree = std::max(layout->max_degree, static_cast<int>(edges.size()));
    }
    if (graph.lifting == 1) layout->groups = group_checks(graph);
    lay_out_sent_bits(graph.sent, *layout);
    layout_ = std::move(layout);
}

int LdpcCode::n() const { return layout_->n; }
int LdpcCode::k() const { return layout_->k; }
const std::vector<int>& LdpcCode::info_bits() const { return layout_->encoder.info_bits; }

void LdpcCode::encode(Span<const uint8_t> info, Span<uint8_t> word) const {
    const CodeLayout& layout = *layout_;
    require_size(info, layout.k, "info");
    require_size(word, layout.n, "word");
    const std::size_t bit_count = layout.encoder.columns * layout.encoder.lifting;
    const std::size_t doubled_count =
        layout.encoder.lifting > 1 ? 2 * bit_count + layout.columns * sizeof(Block) : 0;
    thread_local std::vector<uint8_t> scratch;
    if (scratch.size() < bit_count + doubled_count) scratch.resize(bit_count + doubled_count);
    uint8_t* bits = scratch.data();

    std::fill_n(bits, bit_count, 0);
    fec::word_to_graph(layout.info_runs, info.data(), bits);
    if (layout.encoder.lifting > 1) {
        encode_lifted(layout, bits, bits + bit_count);
    } else {
        encode_unstructured(layout, bits);
    }
    fec::graph_to_word(layout.sent_runs, bits, word.data());
    fec::graph_to_word(layout.repeat_runs, bits, word.data());
}

}  // namespace oddm_pce
