#include <gtest/gtest.h>

#include <memory>
#include <random>
#include <stdexcept>
#include <thread>
#include <vector>

#include "every_target.h"
#include "oddm_pce/fec/ldpc_code.h"
#include "oddm_pce/fec/ldpc_decoder.h"

namespace oddm_pce {
namespace {

// Random shifts on 6 layers with 802.11's form of parity; or DVB-S2's, with double diagonals.
LdpcGraph lifted_graph(int lifting, int info_columns, bool accumulator = false) {
    constexpr int kLayers = 6;
    std::mt19937 random(lifting);
    LdpcGraph graph{lifting, info_columns + kLayers, {}, {}, 0, accumulator};
    for (int r = 0; r < kLayers; ++r) {
        auto& layer = graph.layers.emplace_back();
        for (int column = 0; column < info_columns; ++column) {
            if ((column + r) % 3 == 0) continue;
            layer.push_back({column, static_cast<int>(random() % lifting)});
        }
        if (accumulator) {
            layer.push_back({layer[0].column, (layer[0].shift + 7 + r) % lifting});
            layer.push_back({info_columns + r, 0});
            layer.push_back({info_columns + (r + kLayers - 1) % kLayers, r == 0 ? lifting - 1 : 0});
            continue;
        }
        if (r == 0 || r == 3 || r == kLayers - 1) layer.push_back({info_columns, r == 3 ? 0 : 1});
        if (r > 0) layer.push_back({info_columns + r, 0});
        if (r < kLayers - 1) layer.push_back({info_columns + r + 1, 0});
    }
    return graph;
}

LdpcGraph expanded(const LdpcGraph& lifted) {
    LdpcGraph graph{1, lifted.columns * lifted.lifting, {}, {}, 0, false};
    for (const auto& layer : lifted.layers) {
        for (int z = 0; z < lifted.lifting; ++z) {
            auto& check = graph.layers.emplace_back();
            for (const Circulant edge : layer) {
                check.push_back({edge.column * lifted.lifting + (z + edge.shift) % lifted.lifting});
            }
        }
    }
    if (lifted.open_accumulator) graph.layers[0].pop_back();
    return graph;
}

std::vector<uint8_t> random_bits(int count) {
    std::mt19937 random(1);
    std::vector<uint8_t> bits(count);
    for (uint8_t& bit : bits) bit = random() & 1;
    return bits;
}

std::vector<uint8_t> encoded(const LdpcCode& code) {
    std::vector<uint8_t> word(code.n());
    code.encode(random_bits(code.k()), word);
    return word;
}

// Decodes in place a word in which one bit in 40 is weakly wrong.
void expect_corrected(const LdpcGraph& graph) {
    const auto code = std::make_shared<LdpcCode>(graph);
    const std::vector<uint8_t> word = encoded(*code);
    on_every_target([&] {
        for (const auto algorithm : {DecoderAlgorithm::kFast, DecoderAlgorithm::kSumProduct}) {
            std::vector<float> llr;
            for (const uint8_t bit : word) {
                llr.push_back((bit != 0 ? -1.0F : 1.0F) * (llr.size() % 40 == 3 ? -1.0F : 6.0F));
            }
            std::vector<uint8_t> info(code->k());
            EXPECT_TRUE(LdpcDecoder(code, {algorithm, 20, true}).decode(llr, llr, info).ok);
            EXPECT_EQ(info, random_bits(code->k()));
            for (int i = 0; i < code->n(); ++i) ASSERT_EQ(llr[i] < 0, word[i] != 0) << "bit " << i;
        }
    });
}

TEST(Ldpc, LiftedAndUnstructuredEncodersAgree) {
    for (const LdpcGraph& graph : {lifted_graph(27, 6), lifted_graph(45, 6, true)}) {
        const std::vector<uint8_t> word = encoded(LdpcCode(graph));
        EXPECT_EQ(word, encoded(LdpcCode(expanded(graph))));
        for (const auto& check : expanded(graph).layers) {
            int sum = 0;
            for (const Circulant edge : check) sum += word[edge.column];
            EXPECT_EQ(sum % 2, 0);
        }
    }
}

TEST(Ldpc, DecodesAtEveryLiftingSizeAndDegree) {
    for (const int lifting : {2, 3, 8, 15, 16, 17, 31, 32, 33, 64, 81}) {
        for (const int info_columns : {3, 6, 9, 18, 30}) {
            SCOPED_TRACE(testing::Message() << lifting << " x " << info_columns);
            if (lifting >= 15 || info_columns <= 6) {
                expect_corrected(lifted_graph(lifting, info_columns));
            }
            if (lifting >= 32) expect_corrected(lifted_graph(lifting, info_columns, true));
        }
    }
}

TEST(Ldpc, DecodesWithoutStructure) { expect_corrected(expanded(lifted_graph(27, 6))); }

TEST(Ldpc, DecodesWithPuncturingFillersAndRepetition) {
    LdpcGraph graph = lifted_graph(27, 6);
    graph.fillers = 30;
    for (int bit = 10; bit < 12 * 27 + 50; ++bit) {
        if (bit < 6 * 27 - 30 || bit >= 6 * 27)
            graph.sent.push_back(bit < 12 * 27 ? bit : bit - 300);
    }
    expect_corrected(graph);
}

TEST(Ldpc, OverstatedLlrsThatAreNoCodewordFail) {
    const auto code = std::make_shared<LdpcCode>(lifted_graph(27, 30));
    std::vector<float> llr;
    for (const uint8_t bit : random_bits(code->n())) llr.push_back(bit != 0 ? -3e38F : 3e38F);
    std::vector<float> posterior(code->n());
    std::vector<uint8_t> info(code->k());
    on_every_target([&] {
        const DecodeResult result = LdpcDecoder(code).decode(llr, posterior, info);
        EXPECT_FALSE(result.ok);
        EXPECT_EQ(result.iterations, 50);
    });
}

TEST(Ldpc, ThreadsShareACode) {
    const auto code = std::make_shared<LdpcCode>(lifted_graph(27, 6));
    const auto round_trips = [&] {
        LdpcDecoder decoder(code);
        std::vector<uint8_t> info(code->k());
        for (int erased = 0; erased < code->n(); ++erased) {
            std::vector<float> llr;
            for (const uint8_t bit : encoded(*code)) llr.push_back(bit != 0 ? -6.0F : 6.0F);
            llr[erased] = 0;
            EXPECT_TRUE(decoder.decode(llr, llr, info).ok);
            EXPECT_EQ(info, random_bits(code->k()));
        }
    };
    std::thread other(round_trips);
    round_trips();
    other.join();
}

TEST(Ldpc, RefusesWhatCannotWork) {
    const auto refused = [](auto change) {
        LdpcGraph graph = lifted_graph(27, 6);
        change(graph);
        EXPECT_THROW(LdpcCode{graph}, std::invalid_argument);
    };
    refused([](LdpcGraph& graph) { graph.lifting = 1 << 30; });
    refused([](LdpcGraph& graph) { graph.layers[0][0].column = 12; });
    refused([](LdpcGraph& graph) { graph.layers[0][0].shift = 27; });
    refused([](LdpcGraph& graph) { graph.layers[0].push_back(graph.layers[0][0]); });
    refused([](LdpcGraph& graph) { graph.layers[2].clear(); });
    refused([](LdpcGraph& graph) { graph.fillers = 1, graph.layers[5].push_back({11, 5}); });
    refused([](LdpcGraph& graph) { graph.sent = {0, 324}; });
    refused([](LdpcGraph& graph) { graph.fillers = 6 * 27; });
    refused([](LdpcGraph& graph) { graph.lifting = 32, graph.open_accumulator = true; });

    const auto code = std::make_shared<LdpcCode>(lifted_graph(27, 6));
    std::vector<float> llr(code->n() - 1);
    std::vector<uint8_t> info(code->k());
    EXPECT_THROW(LdpcDecoder(code).decode(llr, llr, info), std::invalid_argument);
    EXPECT_THROW(code->encode(info, info), std::invalid_argument);
    EXPECT_THROW(LdpcDecoder(nullptr), std::invalid_argument);
}

}  // namespace
}  // namespace oddm_pce
