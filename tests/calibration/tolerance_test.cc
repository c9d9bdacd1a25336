// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/tolerance.h"

#include "calibration/error_distribution.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <random>

namespace securend::calibration {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Le;

GroupedErrors normal_errors(std::size_t groups, std::size_t size, double between_m, double within_m,
                            unsigned seed = 1, double mean_m = 0) {
    std::mt19937 random(seed);
    std::normal_distribution<double> normal;
    GroupedErrors errors(groups, std::vector<double>(size));
    for (std::vector<double>& group : errors) {
        const double offset = mean_m + between_m * normal(random);
        std::ranges::generate(group, [&] { return offset + within_m * normal(random); });
    }
    return errors;
}

double normal_share_outside(double bias, double tolerance, double deviation) {
    const double scale = deviation * std::numbers::sqrt2;
    return (std::erfc((tolerance - bias) / scale) + std::erfc((tolerance + bias) / scale)) / 2;
}

TEST(Rates, MatchTheTables) {
    EXPECT_NEAR(clopper_pearson(5, 20).low, 0.0866, 1e-4);
    EXPECT_NEAR(clopper_pearson(5, 20).high, 0.4910, 1e-4);
    EXPECT_NEAR(clopper_pearson(0, 1000).high, 1 - std::pow(0.025, 0.001), 1e-12);
    EXPECT_EQ(clopper_pearson(0, 0).high, 1);
    EXPECT_EQ(clopper_pearson(7, 7).high, 1);
    EXPECT_THROW(clopper_pearson(8, 7), std::invalid_argument);
    EXPECT_NEAR(student_exceeded_with(0.025, 4), 2.776, 1e-3);
    EXPECT_NEAR(fisher_exceeded_with(0.05, 3, 10), 3.708, 1e-3);
    EXPECT_NEAR(variance_limit_factor(10, 0.9), 10 / 4.865, 1e-3);
    EXPECT_EQ(percent(0.9999), "99.99%");
}

TEST(Tolerance, AmpleDataGivesTheQuantileAndTheMargin) {
    const auto estimate = estimate_tolerance(normal_errors(500, 100, 0.3, 0.4, 1, 7), {});
    EXPECT_NEAR(estimate.bias_m, 7, 0.05);
    EXPECT_NEAR(estimate.empirical_tolerance_m, 2.576 * 0.5, 0.05);
    EXPECT_THAT(estimate.tolerance_m / (2.576 * 0.5), AllOf(Ge(1.07), Le(1.17)));
    EXPECT_LT(estimate.tolerance_interval_m.low, estimate.tolerance_m);
    EXPECT_GT(estimate.tolerance_interval_m.high, estimate.tolerance_m);
    EXPECT_NEAR(estimate.validation.rate, normal_share_outside(0, 1.12 * 2.576, 1), 0.0015);
    EXPECT_FALSE(estimate.extrapolated);
    EXPECT_THAT(estimate.warnings, IsEmpty());
}

TEST(Tolerance, TheRatesIntervalRespectsTheGroups) {
    int covered = 0;
    int covered_if_independent = 0;
    for (unsigned seed = 0; seed < 60; ++seed) {
        const auto estimate =
            estimate_tolerance(normal_errors(25, 40, 0.96, 0.28, seed), {.false_reject = 0.1});
        const double truth = normal_share_outside(estimate.bias_m, estimate.tolerance_m, 1);
        const auto covers = [&](Interval range) {
            return range.low <= truth && truth <= range.high;
        };
        covered += covers(estimate.validation.interval) ? 1 : 0;
        covered_if_independent +=
            covers(clopper_pearson(static_cast<double>(estimate.validation.rejected), 1000)) ? 1
                                                                                             : 0;
    }
    EXPECT_GE(covered, 56);
    EXPECT_LT(covered_if_independent, 40);
}

TEST(Tolerance, ExtrapolatesConservativelyOnASmallBench) {
    for (const Placements placements : {Placements::sampled, Placements::same}) {
        for (const std::size_t size : {20, 2000}) {
            int held = 0;
            double sum = 0;
            for (unsigned seed = 0; seed < 100; ++seed) {
                const Band band =
                    fit_band(normal_errors(3, size, 0, 1, seed), {1e-4, Bias::zero, placements});
                ASSERT_EQ(band.bias_m, 0);
                held += band.tolerance_m >= 3.891 ? 1 : 0;
                sum += band.tolerance_m;
            }
            EXPECT_GE(held, 85) << size;
            EXPECT_LT(sum / 100, 1.25 * 3.891) << size;
        }
    }
    const auto estimate = estimate_tolerance(normal_errors(3, 20, 0, 1), {1e-4});
    EXPECT_TRUE(estimate.extrapolated);
    EXPECT_THAT(estimate.warnings, Contains(HasSubstr("60 ranges are too few")));
}

TEST(Tolerance, AZeroBiasCoversAnOffset) {
    const Band band = fit_band(normal_errors(1, 200, 0, 0.1, 1, 2), {1e-3, Bias::zero});
    EXPECT_THAT(band.tolerance_m, AllOf(Ge(2.309), Le(2.309 * 1.25)));
}

TEST(Tolerance, WildErrorsCountOnlyWhenTheyAreCommonerThanTheRate) {
    GroupedErrors errors = normal_errors(50, 100, 0, 1);
    for (std::size_t g = 0; g < 15; ++g) {
        errors[g][0] = 500;
    }
    const Band lenient = fit_band(errors, {0.01});
    EXPECT_LT(std::abs(lenient.bias_m) + lenient.tolerance_m, 3.5);
    const Band strict = fit_band(errors, {0.001});
    EXPECT_GE(strict.bias_m + strict.tolerance_m, 500);
}

TEST(Tolerance, OneLongPlacementDoesNotRule) {
    GroupedErrors errors = normal_errors(200, 10, 1, 0.1);
    errors.push_back(normal_errors(1, 100'000, 0, 0.1, 2, 0.5)[0]);
    const Band band = fit_band(errors, {0.05});
    EXPECT_LE(normal_share_outside(band.bias_m, band.tolerance_m, 1), 0.05);
}

TEST(Tolerance, WarnsOfWhatTheDataCannotShow) {
    const auto lone = estimate_tolerance(normal_errors(1, 5000, 1, 0.1), {});
    EXPECT_THAT(lone.warnings, Contains(HasSubstr("one placement")));
    EXPECT_EQ(lone.validation.folds, 0);
    EXPECT_EQ(lone.validation.interval.high, 1);
    EXPECT_THAT(estimate_tolerance(normal_errors(5, 2000, 1, 0.1), {}).warnings,
                Contains(HasSubstr("5 placements are too few")));
    EXPECT_THAT(estimate_tolerance({{1, 1}, {}, {1}}, {}).warnings,
                Contains(HasSubstr("hardly vary")));
    EXPECT_THAT(
        estimate_tolerance(normal_errors(1, 5000, 0, 1), {.placements = Placements::same}).warnings,
        IsEmpty());
    GroupedErrors faulty = normal_errors(30, 100, 0, 0.1);
    faulty.push_back(normal_errors(1, 100, 0, 0.1, 2, 9)[0]);
    EXPECT_THAT(estimate_tolerance(faulty, {}).warnings, Contains(HasSubstr("faulty placement")));
}

TEST(Tolerance, RefusesNonsense) {
    EXPECT_THROW(estimate_tolerance({{1}}, {}), std::invalid_argument);
    EXPECT_THROW(estimate_tolerance({{1, NAN}}, {}), std::invalid_argument);
    EXPECT_THROW(estimate_tolerance({{1, 2}}, {0}), std::invalid_argument);
    EXPECT_THROW(smallest_caught_excess({{1, 2}}, {0, 1}, 1), std::invalid_argument);
}

TEST(Tolerance, TheCaughtExcessIsTheToleranceAndTheShortTail) {
    const auto ample = smallest_caught_excess(normal_errors(4, 10'000, 0, 1, 1, 5), {5, 3}, 0.99,
                                              Placements::same);
    EXPECT_NEAR(ample.excess_m, 3 + 2.326, 0.06);
    EXPECT_FALSE(ample.extrapolated);
    const auto scant = smallest_caught_excess(normal_errors(2, 50, 0, 1), {0, 3}, 0.999);
    EXPECT_THAT(scant.excess_m, AllOf(Ge(3 + 3.09), Le(3 + 4.2)));
    EXPECT_TRUE(scant.extrapolated);
}

TEST(ErrorDistribution, TheTradeCurveFollowsTheNormalLaw) {
    const ErrorDistribution errors = distribution_of(normal_errors(1, 200'000, 0, 1, 1, 2));
    EXPECT_LT(errors.ranks.size(), 1000);
    const auto curve = trade_curve(errors, {2, 3}, 3, 6);
    ASSERT_EQ(curve.size(), 7);
    for (const TradePoint& point : curve) {
        const double rejected = normal_share_outside(0, point.tolerance_m, 1);
        const double missed = 1 - normal_share_outside(3, point.tolerance_m, 1);
        EXPECT_NEAR(point.false_reject, rejected, 0.01 * std::sqrt(rejected));
        EXPECT_NEAR(point.miss, missed, 0.01 * std::sqrt(missed) + 1e-9);
    }
}

TEST(ErrorDistribution, IsExactForFewErrorsAndKeepsWildOnesOutOfTheHistogram) {
    const TradePoint point = trade_at(distribution_of({{-2, -1, -1}, {0, 1}}), {0, 1}, 2.5);
    EXPECT_DOUBLE_EQ(point.false_reject, 0.2);
    EXPECT_DOUBLE_EQ(point.miss, 0.2);
    GroupedErrors errors = normal_errors(1, 1000, 0, 1);
    errors.push_back({-80, 90, 1e6});
    const ErrorDistribution distribution = distribution_of(errors);
    EXPECT_EQ(distribution.below, 1);
    EXPECT_EQ(distribution.above, 2);
    EXPECT_EQ(distribution.quantiles_m.back(), 1e6);
    EXPECT_LT(distribution.edges_m.back(), 5);
}

}  // namespace
}  // namespace securend::calibration
