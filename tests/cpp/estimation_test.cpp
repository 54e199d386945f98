#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "every_target.h"
#include "oddm_pce/estimation/measurement.h"
#include "oddm_pce/estimation/noise.h"
#include "oddm_pce/estimation/smoother.h"

namespace oddm_pce::estimation {
namespace {

std::vector<cf32> noise(std::size_t count, float deviation) {
    std::mt19937 generator(1);
    std::normal_distribution<float> normal(0, deviation);
    std::vector<cf32> values(count);
    for (cf32& value : values) value = {normal(generator), normal(generator)};
    return values;
}

// Every length of remainder, so that the sanitizers see each loop's end.
TEST(Estimation, RowsRestoreATapThatWasHalved) {
    on_every_target([] {
        for (int rows = 40; rows < 90; rows += 7) {
            const FrameLayout frame{rows, 11, rows, 0, 2};
            const std::vector<cf32> means = noise(frame.samples(), 1);
            std::vector<cf32> received(frame.samples());
            for (int t = 3; t < frame.samples(); ++t) {
                received[t] = means[(t - 3) % rows * 11 + (t - 3) / rows];
            }
            const std::vector<int32_t> delays{-2, 3};
            const std::vector<double> dopplers{0};
            const std::vector<std::complex<double>> weights{0, 0.5};
            const TapResponseView taps{1, delays, dopplers, weights};
            std::vector<cf32> residual(received.size());
            residual_of(frame, received, taps, means, residual);
            EXPECT_LT(std::abs(residual.back() - received.back() / 2.0F), 1e-5);

            const DelayRange search{-5, rows - 20};
            std::vector<cf32> courses(search.count * 11);
            std::vector<double> times(search.count);
            const std::vector<double> row_noise(rows, 1);
            from_rows(frame, residual, taps, means, row_noise, search, courses, times);
            cf32 mean = 0;
            for (int n = 0; n < 11; ++n) mean += courses[8 * 11 + n] / 11.0F;
            EXPECT_LT(std::abs(mean - 1.0F), 0.02);
        }
    });
}

TEST(Estimation, EachAntennaKeepsItsOwnPathWhateverTheShape) {
    on_every_target([] {
        for (const int blocks : {8, 12, 37, 100}) {
            for (const int taps : {1, 2, 9, 70}) {
                for (const float wander : {0.0F, 0.2F}) {
                    std::vector<cf32> courses = noise(2 * taps * blocks, 0.02F);
                    const std::vector<cf32> steps = noise(blocks, 1);
                    float phase = 0;
                    for (int n = 0; n < blocks; ++n) {
                        phase += blocks > 12 ? wander * steps[n].real() : 0;
                        courses[n] += std::polar(1.0F, phase);
                        courses[(2 * taps - 1) * blocks + n] += std::polar(1.0F, phase);
                    }
                    const std::vector<double> times(taps);
                    const Estimate found = Smoother(blocks, 384).smooth({courses, times, -3, 10});
                    double energy = 0;
                    for (std::size_t l = 0; l < found.delays.size(); ++l) {
                        const bool real = found.delays[l] == -3 || found.delays[l] == taps - 4;
                        energy += real ? found.energies[l] : 0;
                    }
                    EXPECT_NEAR(energy, 1, 0.1) << blocks << " blocks, " << taps << " taps";
                }
            }
        }
    });
}

TEST(Estimation, SilenceGivesNoTaps) {
    const std::vector<cf32> courses(5 * 16);
    const std::vector<double> times(5);
    EXPECT_TRUE(Smoother(16, 384).smooth({courses, times, 0, 10}).delays.empty());
}

TEST(Estimation, WrongSizesAreRefused) {
    std::vector<cf32> samples(79);
    std::vector<double> numbers(10);
    EXPECT_THROW(row_powers({10, 8, 6, 0, 2}, samples, numbers), std::invalid_argument);
    EXPECT_THROW(Smoother(8, 384).smooth({samples, numbers, 0, 10}), std::invalid_argument);
    EXPECT_THROW(Smoother(1, 384), std::invalid_argument);
    EXPECT_THROW(noise_under({}, {}), std::invalid_argument);
}

}  // namespace
}  // namespace oddm_pce::estimation
