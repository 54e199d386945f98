#include <algorithm>
#include <numeric>
#include <random>
#include <thread>

#include "every_target.h"
#include "oddm_pce/receiver/sdf_loop.h"
#include "oddm_pce/waveform/constellation.h"
#include "oddm_pce/waveform/row_dft.h"

namespace oddm_pce {
namespace {

constexpr double kPi = 3.14159265358979323846;

// A rate-1/2 repeat-accumulate code.
std::shared_ptr<const LdpcCode> small_code(int n) {
    const int k = n / 2;
    LdpcGraph graph;
    graph.columns = n;
    for (int check = 0; check < k; ++check) {
        graph.layers.push_back({{check, 0}, {(check + 3) % k, 0}, {(check + 10) % k, 0}});
        if (check > 0) graph.layers.back().push_back({k + check - 1, 0});
        graph.layers.back().push_back({k + check, 0});
    }
    return std::make_shared<LdpcCode>(graph);
}

// A 4QAM frame through three taps, one of them a precursor.
struct Link {
    ReceiverConfig config;
    std::vector<uint8_t> bits;
    std::vector<cf32> received;
    std::vector<int32_t> delays{-1, 0, 3};
    std::vector<double> dopplers{2e-4};
    std::vector<std::complex<double>> weights{0.15, 1, {0, 0.3}};

    Link(FrameLayout frame, int rows_per_word, DetectorKind detector, float noise_rms) {
        config.frame = frame;
        config.detector = detector;
        config.refine = detector == DetectorKind::kFullMmse;
        if (rows_per_word > 0) config.code = small_code(rows_per_word * frame.row_bits());
        config.interleaver.resize(static_cast<std::size_t>(rows_per_word) * frame.row_bits());
        std::iota(config.interleaver.begin(), config.interleaver.end(), 0);

        std::mt19937 random(1);
        const std::vector<cf32> sent = modulated(coded_bits(random));
        std::normal_distribution<float> noise(0, noise_rms);
        for (int t = 0; t < frame.samples(); ++t) {
            std::complex<double> sum;
            for (std::size_t tap = 0; tap < delays.size(); ++tap) {
                const int source = t - delays[tap];
                if (source < 0 || source >= frame.samples()) continue;
                sum += weights[tap] * std::complex<double>(sent[source]);
            }
            received.push_back(cf32(sum * std::polar(1.0, 2 * kPi * dopplers[0] * t)) +
                               cf32(noise(random), noise(random)));
        }
    }

    std::vector<uint8_t> coded_bits(std::mt19937& random) {
        std::vector<uint8_t> coded(static_cast<std::size_t>(config.frame.row_bits()) *
                                   config.frame.data_rows);
        bits.resize(config.code ? coded.size() / 2 : coded.size());
        for (uint8_t& bit : bits) bit = random() & 1;
        if (!config.code) return bits;
        const std::size_t k = config.code->k();
        for (std::size_t at = 0; at < bits.size(); at += k) {
            config.code->encode({&bits[at], k}, {&coded[2 * at], 2 * k});
        }
        return coded;
    }

    std::vector<cf32> modulated(const std::vector<uint8_t>& coded) const {
        const FrameLayout& frame = config.frame;
        const std::size_t row_bits = frame.row_bits();
        std::vector<cf32> sent(frame.samples());
        RowDft dft(frame.doppler_bins);
        for (int row = 0; row < frame.data_rows; ++row) {
            Constellation(2).map({&coded[row * row_bits], row_bits}, dft.doppler());
            dft.inverse();
            for (int block = 0; block < frame.doppler_bins; ++block) {
                sent[frame.cyclic_prefix + block * frame.delay_bins + row] =
                    dft.time()[block] / std::sqrt(static_cast<float>(frame.doppler_bins));
            }
        }
        std::copy(sent.end() - frame.cyclic_prefix, sent.end(), sent.begin());
        return sent;
    }

    std::vector<uint8_t> receive(SdfLoop& loop, double noise_variance) const {
        loop.start(received);
        loop.set_channel({1, delays, dopplers, weights}, noise_variance);
        for (int pass = 0; pass < 3; ++pass) loop.run_pass();
        return {loop.bits().begin(), loop.bits().end()};
    }
};

template <class Body>
void for_every_kind_of_link(float noise_rms, Body body) {
    for (const FrameLayout frame : {FrameLayout{14, 37, 9, 0, 2}, FrameLayout{7, 19, 7, 4, 2}}) {
        for (const int rows_per_word : {0, 1, 3, frame.data_rows}) {
            if (rows_per_word == 3 && frame.data_rows % 3 != 0) continue;
            for (const auto detector :
                 {DetectorKind::kFullMmse, DetectorKind::kWindowMmse, DetectorKind::kMrc}) {
                body(Link(frame, rows_per_word, detector, noise_rms));
            }
        }
    }
}

TEST(Receiver, RecoversTheBits) {
    on_every_target([] {
        for_every_kind_of_link(0.02F, [](const Link& link) {
            SdfLoop loop(link.config);
            EXPECT_EQ(link.receive(loop, 8e-4), link.bits);
        });
    });
}

TEST(Receiver, ClosesNothingInHeavyNoise) {
    on_every_target([] {
        for_every_kind_of_link(3, [](const Link& link) {
            SdfLoop loop(link.config);
            link.receive(loop, 18);
            EXPECT_EQ(std::count(loop.ok().begin(), loop.ok().end(), 1), 0);
        });
    });
}

TEST(Receiver, TwoThreadsShareACodeAndAgreeWithOne) {
    for_every_kind_of_link(0.5F, [](const Link& link) {
        std::vector<uint8_t> results[3];
        const auto work = [&](int index) {
            SdfLoop loop(link.config);
            results[index] = link.receive(loop, 0.5);
        };
        std::thread first(work, 1);
        std::thread second(work, 2);
        first.join();
        second.join();
        work(0);
        EXPECT_EQ(results[1], results[0]);
        EXPECT_EQ(results[2], results[0]);
    });
}

TEST(Receiver, RefusesWhatDoesNotFit) {
    Link link({14, 37, 9, 0, 2}, 1, DetectorKind::kFullMmse, 0.1F);
    SdfLoop loop(link.config);
    EXPECT_THROW(loop.run_pass(), std::invalid_argument);
    EXPECT_THROW(loop.start({link.received.data(), 10}), std::invalid_argument);
    EXPECT_THROW(link.receive(loop, -1), std::invalid_argument);
    link.delays = {0, 0, 1};
    EXPECT_THROW(link.receive(loop, 1), std::invalid_argument);
    link.config.interleaver[0] = 1;
    EXPECT_THROW(SdfLoop{link.config}, std::invalid_argument);
    EXPECT_THROW(SdfLoop{ReceiverConfig{}}, std::invalid_argument);
}

}  // namespace
}  // namespace oddm_pce
