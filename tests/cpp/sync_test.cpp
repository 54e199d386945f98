#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <stdexcept>
#include <vector>

#include "oddm_pce/sync/beacon_reader.h"
#include "oddm_pce/sync/beacon_search.h"
#include "oddm_pce/sync/channel_summary.h"
#include "oddm_pce/sync/pilot_search.h"
#include "oddm_pce/sync/quiet_dc.h"
#include "oddm_pce/sync/synchroniser.h"

namespace oddm_pce {
namespace {

std::vector<cf32> noise(std::size_t count, unsigned seed, float deviation = 1) {
    std::mt19937 random(seed);
    std::normal_distribution<float> normal(0, deviation);
    std::vector<cf32> values(count);
    for (cf32& value : values) value = {normal(random), normal(random)};
    return values;
}

// One tap, so that at one sample a symbol it passes them on.
Sampler plain(int step) { return {std::vector<float>{0, 1, 0}, 1, step}; }

TEST(Sync, ABeaconIsSightedOnceAndItsStrongestEchoFound) {
    constexpr int kPeriod = 128, kFirst = 1000;
    const std::vector<cf32> word = noise(kPeriod / 2, 1);
    std::vector<cf32> symbols = noise(4000, 2, 0.2F);
    for (int p = 0; p < 5; ++p) {
        for (int i = 0; i < kPeriod / 2; ++i)
            symbols[kFirst + p * kPeriod + i] += p == 3 ? -word[i] : word[i];
    }
    const auto seen = BeaconSearch(kPeriod, kPeriod / 2, 1, 20).push(symbols);
    ASSERT_EQ(seen.size(), 1U);

    const BeaconReader reader(word, kPeriod, 16, 1, plain(1));
    const int cut = static_cast<int>(seen[0].symbol) - reader.margin();
    const Span<const cf32> capture(&symbols[cut], 5 * kPeriod + 2 * reader.margin());
    const auto places = reader.places(capture, 1, seen[0].turn);
    ASSERT_FALSE(places.empty());
    EXPECT_NEAR(cut + places[0].sample, kFirst, 1);
    EXPECT_EQ(reader.pieces(capture, 1, places[0]).antennas, std::vector<int>{0});
}

TEST(Sync, HostileCapturesHoldNoFrame) {
    const std::vector<cf32> pilot = noise(96, 3), word = noise(64, 4);
    const Synchroniser synchroniser({2, 64, 16, 17, 40, 54, pilot, 0, {}}, plain(2));
    const BeaconReader reader(word, 128, 16, 2, plain(2));
    for (const float fill : {0.0F, NAN, INFINITY, 1e30F}) {
        for (const std::size_t length : {2, 200, 64 * 200}) {
            std::vector<cf32> capture(length, fill);
            EXPECT_FALSE(synchroniser.lock(capture, 2, 0));
            EXPECT_TRUE(reader.pieces(capture, 2, {50, 0.1}).antennas.empty());
            reader.places(capture, 2, 1);
            reader.lock(capture, 2, {50, 0.1}, noise(4 * 128 + 64, 5), {0, 1});
            EXPECT_TRUE(BeaconSearch(128, 64, 2, 12).push(capture).empty());
            if (length >= 64) remove_quiet_dc(capture, 64);
        }
        EXPECT_FALSE(PilotSearch(64, 48, 54, pilot).examine(std::vector<cf32>(64 * 20, fill), 1));
    }
    EXPECT_THROW(BeaconSearch(128, 8, 1, 12), std::invalid_argument);
}

TEST(Sync, TwoEqualEchoesHaveHalfTheirDistanceAsSpread) {
    const std::vector<int> delays{-1, 5};
    const std::vector<double> dopplers{-0.01, 0.03};
    const std::vector<cf32> weights{2, 0, 0, 2};
    const ChannelSummary found = summarise(delays, dopplers, weights, 1000, 1);
    EXPECT_NEAR(found.power, 8, 1e-5);
    EXPECT_NEAR(found.delay_spread, 3, 1e-5);
    EXPECT_NEAR(found.mean_doppler, 0.01, 1e-7);
    EXPECT_NEAR(found.doppler_spread, 0.02, 1e-7);
}

}  // namespace
}  // namespace oddm_pce
