#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "every_target.h"
#include "oddm_pce/burst/excision.h"
#include "oddm_pce/burst/front_end.h"
#include "oddm_pce/burst/sampler.h"
#include "oddm_pce/burst/symbol_stream.h"

namespace oddm_pce {
namespace {

using cf64 = std::complex<double>;

std::vector<cf32> noise(std::size_t count) {
    std::mt19937 engine(1);  // NOLINT(cert-msc51-cpp): the test must repeat
    std::normal_distribution<float> normal(0, std::sqrt(0.5F));
    std::vector<cf32> samples(count);
    for (cf32& sample : samples) sample = {normal(engine), normal(engine)};
    return samples;
}

TEST(Sampler, EqualsItsDefinitionInsideAndBeyondTheInput) {
    constexpr int kPhases = 4;
    constexpr int kHalf = 5;
    constexpr int kTaps = 2 * kHalf + 1;
    constexpr double kFrequency = 0.037;
    const auto input = noise(200);
    std::vector<float> bank;
    for (const cf32 value : noise(std::size_t{kPhases} * kTaps)) bank.push_back(value.real());
    const std::vector<double> starts = {-1000, -7.25, 0, 20.5, 190.75, 1000};

    on_every_target([&] {
        for (const int step : {1, 2, 3}) {
            for (const std::size_t run : {1, 37}) {
                std::vector<cf32> symbols(starts.size() * run);
                Sampler(bank, kPhases, step).sample(input, kFrequency, starts, symbols);
                for (std::size_t index = 0; index < symbols.size(); ++index) {
                    const double at = starts[index / run] + static_cast<int>(index % run) * step;
                    const auto phase = static_cast<int>((at - std::floor(at)) * kPhases);
                    cf64 expected = 0;
                    for (int k = 0; k < kTaps; ++k) {
                        const int t = static_cast<int>(std::floor(at)) - kHalf + k;
                        if (t < 0 || t >= static_cast<int>(input.size())) continue;
                        expected += cf64(input[t] * bank[phase * kTaps + k]) *
                                    std::polar(1.0, -2 * M_PI * kFrequency * t);
                    }
                    ASSERT_LT(std::abs(cf64(symbols[index]) - expected), 1e-4);
                }
            }
        }
    });
}

TEST(Sampler, RefusesWhatItCannotDo) {
    const std::vector<float> bank(6);
    EXPECT_THROW(Sampler(bank, 1, 2), std::invalid_argument);
    EXPECT_THROW(Sampler(bank, 0, 2), std::invalid_argument);
    const Sampler sampler(bank, 2, 2);
    std::vector<cf32> symbols(3);
    const std::vector<double> two = {0, 1};
    const std::vector<double> lost = {std::nan("")};
    EXPECT_THROW(sampler.sample({}, 0, two, symbols), std::invalid_argument);
    EXPECT_THROW(sampler.sample({}, 0, lost, symbols), std::invalid_argument);
}

TEST(Condition, UndoesGainOffsetImageAndImpulses) {
    const auto wanted = noise(50000);
    for (const float gain : {1e-30F, 1.0F, 1e30F}) {
        auto raw = wanted;
        for (cf32& x : raw) x = gain * (x + cf32(0.1F, 0.05F) * std::conj(x) + cf32(2, -1));
        raw[10] = std::numeric_limits<float>::quiet_NaN();
        raw[20] = std::numeric_limits<float>::infinity();
        raw[30] = gain * 1e6F;
        std::vector<cf32> clean(raw.size());
        const InputLevels levels = condition(raw, clean);
        EXPECT_EQ(levels.blanked, 3U);
        EXPECT_LT(std::abs(levels.dc / double{gain} - cf64(2, -1)), 0.02);
        double error = 0;
        for (std::size_t t = 0; t < raw.size(); ++t) error += std::norm(clean[t] - wanted[t]);
        EXPECT_LT(error / static_cast<double>(raw.size()), 3e-4);
    }
}

TEST(Condition, GivesZerosForAConstant) {
    const std::vector<cf32> raw(1000, cf32(0.3F, 0.7F));
    std::vector<cf32> clean(raw.size(), 1);
    EXPECT_EQ(condition(raw, clean).power, 0);
    EXPECT_EQ(clean, std::vector<cf32>(raw.size()));
    EXPECT_EQ(condition({}, {}).power, 0);
}

TEST(FrontEnd, BothStagesTakeAnyLengthWithACarrierAndAPulse) {
    on_every_target([] {
        for (const int step : {2, 3}) {
            for (const std::size_t count : {0, 1, 300, 1401, 9001}) {
                auto raw = noise(count);
                for (std::size_t t = 0; t < count; ++t) {
                    raw[t] *= t / 50 == 20 ? 100 : 1;
                    raw[t] += std::polar(10.0F, 0.7F * static_cast<float>(t));
                }
                std::vector<cf32> clean(count);
                const Excision record = excise(raw, step, 0.75, clean);
                const bool long_enough = count >= 300;
                EXPECT_EQ(record.kept < 0.05, long_enough);

                SymbolStream stream({step, 1.0, 64, 512});
                std::vector<cf32> symbols(stream.symbols_for(count));
                stream.push(raw, symbols);
                EXPECT_GE(symbols.size() + 64, count / step);
                for (const cf32 symbol : symbols) ASSERT_LT(std::norm(symbol), 33);
            }
        }
    });
}

}  // namespace
}  // namespace oddm_pce
