// Each loop against its definition, at lengths on both sides of a whole number of vectors.
#include "../../lib/vectors.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "every_target.h"

namespace oddm_pce {
namespace {

template <class Body>
void at_every_length(Body body) {
    on_every_target([&] {
        std::mt19937 random(1);
        std::normal_distribution<float> normal;
        for (const std::size_t count : {1, 7, 8, 15, 16, 17, 45, 120}) {
            SCOPED_TRACE(count);
            std::vector<cf32> a(count), b(count);
            for (cf32& value : a) value = {normal(random), normal(random)};
            for (cf32& value : b) value = {normal(random), normal(random)};
            body(a, b);
        }
    });
}

TEST(Vectors, ComplexProducts) {
    at_every_length([](const std::vector<cf32>& a, const std::vector<cf32>& b) {
        const cf32 factor(0.3F, -2);
        std::vector<cf32> plain(a.size()), conjugated = b, sums = b, weighed = b;
        std::vector<float> powers(a.size());
        vectors::multiply(a.data(), b.data(), a.size(), plain.data());
        vectors::multiply_conj(a.data(), conjugated.data(), factor, a.size(), conjugated.data());
        vectors::add_scaled(sums.data(), factor, a.data(), a.size());
        vectors::powers(a.data(), a.size(), powers.data());
        vectors::add_powers(powers.data(), b.data(), a.size());
        vectors::weigh(weighed.data(), powers.data(), a.size());
        for (std::size_t i = 0; i < a.size(); ++i) {
            EXPECT_LT(std::abs(plain[i] - a[i] * b[i]), 1e-5);
            EXPECT_LT(std::abs(conjugated[i] - factor * a[i] * std::conj(b[i])), 1e-5);
            EXPECT_LT(std::abs(sums[i] - b[i] - factor * a[i]), 1e-5);
            EXPECT_NEAR(powers[i], std::norm(a[i]) + std::norm(b[i]), 1e-5);
            EXPECT_EQ(weighed[i], b[i] * powers[i]);
        }
    });
}

TEST(Vectors, Correlation) {
    at_every_length([](const std::vector<cf32>& y, const std::vector<cf32>& word) {
        const std::size_t length = std::min<std::size_t>(y.size(), 2);
        std::vector<cf32> out(y.size() - length + 1, 9);
        vectors::correlate(y.data(), {word.data(), length}, out);
        for (std::size_t d = 0; d < out.size(); ++d) {
            cf32 sum = 0;
            for (std::size_t i = 0; i < length; ++i) sum += y[i + d] * std::conj(word[i]);
            EXPECT_LT(std::abs(out[d] - sum), 1e-5);
        }
    });
}

TEST(Vectors, SumsOfGroups) {
    at_every_length([](const std::vector<cf32>& a, const std::vector<cf32>& /*b*/) {
        const std::vector<float> values(parts(a.data()), parts(a.data()) + 2 * a.size());
        for (const std::size_t size : {1, 2, 3, 6, 8}) {
            std::vector<float> sums = values;
            vectors::sum_groups(sums.data(), size, values.size() / size);
            for (std::size_t group = 0; group < values.size() / size; ++group) {
                const float* first = &values[group * size];
                EXPECT_NEAR(sums[group], std::accumulate(first, first + size, 0.0F), 1e-5);
            }
        }
    });
}

TEST(Vectors, Quantiles) {
    at_every_length([](const std::vector<cf32>& a, const std::vector<cf32>& /*b*/) {
        std::vector<float> values;
        for (const cf32 value : a) values.push_back(1e20F * std::norm(value));
        std::vector<float> sorted = values;
        std::sort(sorted.begin(), sorted.end());
        for (const double share : {0.0, 0.5, 0.8, 1.0}) {
            const float exact = sorted[static_cast<std::size_t>(share * (sorted.size() - 1))];
            EXPECT_NEAR(vectors::quantile(values, share) / exact, 1, 1.0 / 16);
            EXPECT_NEAR(vectors::quantile(values, share, 5) / exact, 1, 1.0 / 64);
        }
        EXPECT_EQ(vectors::peak(values), sorted.back());
    });
}

}  // namespace
}  // namespace oddm_pce
