// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/delay_fit.h"

#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <random>

namespace securend::calibration {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr std::array<double, 6> kTxNs{1200, 830, 2100, 40, 990, 1500};
constexpr std::array<double, 6> kRxNs{700, 1410, 350, 2900, 1010, 60};
constexpr std::array<double, 6> kClockNs{0, 5e6, -37, 12, 900, -4e5};

double truth_ns(Way way, std::size_t from, std::size_t to) {
    return way == Way::one_way ? kTxNs[from] + kRxNs[to] + kClockNs[to] - kClockNs[from]
                               : (kTxNs[from] + kRxNs[from] + kTxNs[to] + kRxNs[to]) / 2;
}

struct Bench {
    Bench(std::size_t radios, Way way, int repeats, double noise_ns, unsigned seed = 1) {
        std::mt19937 random(seed);
        std::normal_distribution<double> normal;
        for (std::size_t from = 0; from < radios; ++from) {
            names.emplace_back(1, static_cast<char>('a' + from));
            for (std::size_t to = way == Way::two_way ? from : 0; to < radios; ++to) {
                for (int i = 0; i < repeats && from != to; ++i) {
                    seen.push_back(
                        {way, from, to, truth_ns(way, from, to) + noise_ns * normal(random)});
                }
            }
        }
    }
    DelayFit fit() const { return fit_delays(names, seen); }

    std::vector<std::string> names;
    std::vector<DelayObservation> seen;
};

void expect_loops(const DelayFit& fit, double within_ns) {
    for (std::size_t i = 0; i < fit.radios.size(); ++i) {
        EXPECT_TRUE(fit.radios[i].loop.determined);
        EXPECT_NEAR(fit.radios[i].loop.value_ns, kTxNs[i] + kRxNs[i], within_ns);
    }
}

TEST(DelayFit, TwoRadiosGiveTheirPairAndNotTheirLoops) {
    const DelayFit fit = Bench(2, Way::two_way, 400, 0.2).fit();
    ASSERT_EQ(fit.pairs.size(), 1);
    EXPECT_NEAR(fit.find(Way::two_way, 1, 0)->correction.value_ns, 2070, 0.04);
    EXPECT_NEAR(fit.pairs[0].correction.standard_error_ns, 0.2 / 20, 0.001);
    EXPECT_NEAR(fit.radios[0].tx_ns, 1035, 0.02);
    EXPECT_FALSE(fit.radios[0].loop.determined);
    EXPECT_EQ(fit.find(Way::one_way, 0, 1), nullptr);
    EXPECT_THAT(fit.limits, Contains(HasSubstr("loop delays of a, b are not known")));
}

TEST(DelayFit, ThreeRadiosGiveEachLoop) {
    const DelayFit fit = Bench(3, Way::two_way, 400, 0.2).fit();
    expect_loops(fit, 0.07);
    // A loop is the sum of two pairs minus the third.
    EXPECT_NEAR(fit.radios[1].loop.standard_error_ns, std::sqrt(3.0) * 0.01, 0.002);
    EXPECT_THAT(fit.warnings, IsEmpty());
}

TEST(DelayFit, OneWayTimesAbsorbClockOffsetsAndDetermineUnseenPairs) {
    Bench bench(4, Way::one_way, 3, 0);
    std::erase_if(bench.seen, [](const auto& seen) { return seen.from == 1 && seen.to == 2; });
    const DelayFit fit = bench.fit();
    expect_loops(fit, 1e-5);
    EXPECT_EQ(fit.pairs.size(), 12 + 6);
    for (const PairDelay& pair : fit.pairs) {
        EXPECT_NEAR(pair.correction.value_ns, truth_ns(pair.way, pair.from, pair.to), 1e-5);
    }
    EXPECT_EQ(fit.find(Way::one_way, 1, 2)->observations, 0);
    EXPECT_THAT(fit.limits, Contains(HasSubstr("clock's offset")));
    EXPECT_THAT(fit.warnings, IsEmpty());
}

TEST(DelayFit, StandardErrorsCoverTheTruth) {
    int covered = 0;
    int warned = 0;
    for (unsigned seed = 0; seed < 400; ++seed) {
        const DelayFit fit = Bench(4, Way::one_way, 20, 0.3, seed).fit();
        const DelayEstimate loop = fit.radios[2].loop;
        covered += std::abs(loop.value_ns - 2450) < 1.96 * loop.standard_error_ns ? 1 : 0;
        warned += fit.warnings.empty() ? 0 : 1;
    }
    EXPECT_NEAR(covered / 400.0, 0.955, 0.03);
    EXPECT_LE(warned, 4);
}

TEST(DelayFit, LateCopiesDoNotDragIt) {
    Bench bench(3, Way::two_way, 100, 0.1);
    for (std::size_t i = 0; i < 100; i += 5) {
        bench.seen[i].excess_ns += 3 + static_cast<double>(i);
    }
    const DelayFit fit = bench.fit();
    expect_loops(fit, 0.07);
    EXPECT_EQ(std::ranges::count(fit.wild, true), 20);
    EXPECT_TRUE(fit.wild[5]);
    EXPECT_THAT(fit.warnings, Contains(HasSubstr("20 of the 100 times of a and b")));
}

TEST(DelayFit, AWrongPairIsLeftOutWhenTheOthersCanTell) {
    for (const int repeats : {1, 50}) {
        Bench bench(6, Way::two_way, repeats, 0.05);
        for (DelayObservation& seen : bench.seen) {
            seen.excess_ns += seen.from == 1 && seen.to == 3 ? 20 : 0;
        }
        expect_loops(bench.fit(), 0.2);
        EXPECT_THAT(bench.fit().warnings, Contains(HasSubstr("The times of b and d are")));
    }
}

TEST(DelayFit, AWrongPairWidensTheErrorsWhenTheyCannot) {
    Bench bench(4, Way::two_way, 50, 0.05);
    for (DelayObservation& seen : bench.seen) {
        seen.excess_ns += seen.from == 1 && seen.to == 3 ? 20 : 0;
    }
    const DelayFit fit = bench.fit();
    EXPECT_GT(fit.radios[0].loop.standard_error_ns, 3);
    EXPECT_THAT(fit.warnings, Contains(HasSubstr("The pairs disagree")));
}

TEST(DelayFit, SaysWhatItLacks) {
    const DelayFit fit = fit_delays({"a", "b", "c"}, {{Way::two_way, 0, 1, 5}});
    EXPECT_TRUE(std::isinf(fit.pairs.at(0).correction.standard_error_ns));
    EXPECT_THAT(fit.limits, Contains("Nothing was measured with c."));
    EXPECT_THROW(fit_delays({"a"}, {}), std::invalid_argument);
    EXPECT_THROW(fit_delays({"a"}, {{Way::two_way, 0, 1, 5}}), std::invalid_argument);
    EXPECT_THROW(fit_delays({"a", "b"}, {{Way::two_way, 0, 1, NAN}}), std::invalid_argument);
}

}  // namespace
}  // namespace securend::calibration
