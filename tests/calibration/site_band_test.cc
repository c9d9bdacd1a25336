// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/radio_calibration.h"
#include "common/input_error.h"
#include "tests/calibration/even_log.h"
#include "tests/support/files.h"

#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <random>

namespace securend::calibration {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

Tolerances sides_of(const GroupedErrors& errors, double false_reject) {
    const Band band = fit_band(errors, {.false_reject = false_reject, .sides = Sides::own});
    return {band.tolerance_m - band.bias_m, band.tolerance_m + band.bias_m};
}

/// Gives placements whose ten ranges each read 0.1, 0.2, 0.3 m and so on too long.
GroupedErrors evenly_late(std::size_t placements) {
    GroupedErrors errors;
    for (std::size_t i = 1; i <= placements; ++i) {
        errors.emplace_back(10, 0.1 * static_cast<double>(i));
    }
    return errors;
}

TEST(SiteBand, EachSideLiesWhereTheBinomialTablesPutIt) {
    // The long side has 7.5%. Of 100 trials at that rate, 3 or fewer happen 5.3% of the time, and 4
    // or fewer 12.2%, so three placements may lie beyond it at 90% confidence.
    const Tolerances late = sides_of(evenly_late(100), 0.1);
    EXPECT_NEAR(late.long_m, 9.7, 1e-6);
    EXPECT_NEAR(late.short_m, 0.0, 1e-6);

    GroupedErrors with_early = evenly_late(100);
    with_early.front().assign(10, -0.6);
    EXPECT_NEAR(sides_of(with_early, 0.1).short_m, 0.6, 1e-6);
    EXPECT_NEAR(sides_of(with_early, 0.1).long_m, 9.7, 1e-6);
}

TEST(SiteBand, NeitherALongStayNorAStrayRangeMovesIt) {
    const double plain_m = sides_of(evenly_late(30), 0.1).long_m;
    GroupedErrors errors = evenly_late(30);
    errors.front().assign(10'000, 0.1);
    errors[3].push_back(90.0);
    EXPECT_NEAR(sides_of(errors, 0.1).long_m, plain_m, 0.01);
}

TEST(SiteBand, SaysWhenThePlacementsAreTooFew) {
    // Each side loses 1/(n + 1), and 2/45 is the first such sum under nine tenths of 5%.
    EXPECT_EQ(placements_needed(0.05), 44U);
    EXPECT_LE(false_reject_supported_by(44), 0.05);
    EXPECT_GT(false_reject_supported_by(43), 0.05);
    const ToleranceRequest request{.false_reject = 0.05, .sides = Sides::own};
    EXPECT_FALSE(estimate_tolerance(evenly_late(44), request).extrapolated);
    const ToleranceEstimate few = estimate_tolerance(evenly_late(8), request);
    EXPECT_THAT(few.warnings, Contains(HasSubstr("8 placements are too few")));
    EXPECT_GT(few.bias_m + few.tolerance_m, 0.8);
    EXPECT_EQ(few.validation.folds, 8U);
    EXPECT_TRUE(estimate_tolerance(evenly_late(1), request).extrapolated);
}

/// Gives the mean share that surveys reject of errors with this quantile function.
double mean_rejected(const std::function<double(double)>& quantile, std::size_t placements,
                     double false_reject) {
    constexpr int kSurveys = 300;
    constexpr int kSteps = 1000;
    std::mt19937_64 random(1);
    int rejected = 0;
    for (int survey = 0; survey < kSurveys; ++survey) {
        GroupedErrors errors;
        while (errors.size() < placements) {
            errors.emplace_back(2,
                                quantile((static_cast<double>(random() >> 11U) + 0.5) * 0x1p-53));
        }
        const Tolerances sides = sides_of(errors, false_reject);
        for (int step = 0; step < kSteps; ++step) {
            const double error_m = quantile((step + 0.5) / kSteps);
            rejected += error_m > sides.long_m || error_m < -sides.short_m ? 1 : 0;
        }
    }
    return static_cast<double>(rejected) / (kSurveys * kSteps);
}

TEST(SiteBand, EnoughPlacementsKeepToTheRateWhateverTheTails) {
    const std::vector<std::function<double(double)>> quantiles{
        [](double u) { return std::tan(3.14159265 * (u - 0.5)); },
        [](double u) { return std::pow(1 - u, -2.0); },
        // Rare blocked paths leave no sign in a survey that misses them.
        [](double u) { return u > 0.94   ? 30 * u
                              : u < 0.05 ? -30 * (1 - u)
                                         : 0.01 * u; }};
    for (const auto& quantile : quantiles) {
        for (const std::size_t placements : {placements_needed(0.1), std::size_t{120}}) {
            EXPECT_LE(mean_rejected(quantile, placements, 0.1), 0.1) << placements;
        }
    }
}

TEST(SiteBand, FewPlacementsKeepToItIfTheTailIsExponential) {
    for (const std::size_t placements : {5, 10, 20}) {
        EXPECT_LE(mean_rejected([](double u) { return -2 * std::log(1 - u); }, placements, 0.05),
                  0.05)
            << placements;
    }
}

RadioCalibration bench_with_site() {
    const GroupedErrors errors{{-1.0, -0.5}, {2.0, 3.0}};
    return {
        .radios = {{.name = "alice",
                    .setting = {.sample_rate_hz = 25e6, .center_freq_hz = 2.45e9}}},
        .methods = {{"two-way",
                     {.tolerance_m = 2.0, .measurements = 4, .errors = distribution_of(errors)}}},
        .propagation_speed_m_s = 3e8,
        .drift_ns = 1.0,
        .site = SiteCalibration{.short_m = 1.0,
                                .long_m = 6.0,
                                .false_reject = 0.05,
                                .spectrum = {{25e6, 2.45e9}},
                                .range_count = 4,
                                .errors = distribution_of(errors)}};
}

TEST(SiteCalibration, WidensTheBenchsToleranceAndNeverNarrowsIt) {
    RadioCalibration calibration = bench_with_site();
    EXPECT_DOUBLE_EQ(calibration.tolerances("two-way").long_m, 6.3);
    EXPECT_DOUBLE_EQ(calibration.tolerances("two-way").short_m, 2.0);
    EXPECT_DOUBLE_EQ(calibration.site->earliness_m(0.999), 1.0);
    EXPECT_DOUBLE_EQ(calibration.site->earliness_m(0.7), 0.5);

    const Use use{.method = "two-way"};
    EXPECT_TRUE(differences(calibration, use).empty());
    calibration.site->spectrum->hop_span_hz = 160e6;
    EXPECT_THAT(differences(calibration, use), Contains(HasSubstr("hop_span_hz is 0")));
    calibration.radios.front().setting.sample_rate_hz = 10e6;
    EXPECT_THAT(differences(calibration, use), Contains(HasSubstr("surveyed at 25000000")));
}

TEST(SiteCalibration, HasAFormatThatTheFirstReleaseRefuses) {
    const testing::ScratchFolder folder;
    RadioCalibration calibration = bench_with_site();
    std::string json = to_json(calibration);
    EXPECT_EQ(to_json(read_radio_calibration(folder.write("site.json", json))), json);
    const std::size_t format = json.find("\"format\": 2");
    ASSERT_NE(format, std::string::npos);
    json.replace(format, 11, "\"format\": 1");
    EXPECT_THROW(read_radio_calibration(folder.write("site.json", json)), InputError);

    calibration.site->long_m = -1;
    EXPECT_THAT([&] { read_calibration(folder.write("site.json", to_json(calibration))); },
                ThrowsMessage<InputError>(HasSubstr("site.long_m")));
    calibration.site.reset();
    EXPECT_THAT(to_json(calibration), HasSubstr("\"format\": 1"));
    EXPECT_THAT(to_json(calibration), ::testing::Not(HasSubstr("site")));
}

TEST(SiteCalibration, ALogsBiasWidensOneSideAndIsNotSubtracted) {
    const testing::ScratchFolder folder;
    // The log's errors are even from 0.1 to 0.3 m.
    const LogCalibration log =
        calibrate_from_log(read_ranging_logs({folder.write("log.csv", even_log())}, {}), 0.1, 0.99);
    const StoredCalibration stored = read_calibration(folder.write("log.json", to_json(log)));
    EXPECT_FALSE(stored.radios);
    EXPECT_NEAR(stored.site.value().long_m, 0.3, 0.005);
    EXPECT_EQ(stored.site.value().short_m, 0.0);
}

TEST(Percent, NeverRoundsUpToAHundred) {
    EXPECT_EQ(percent(0.0025), "0.25%");
    EXPECT_EQ(percent(0.99974685), "99.975%");
    EXPECT_EQ(percent(0.9999), "99.99%");
    EXPECT_EQ(percent(0.999999), "99.9999%");
}

}  // namespace
}  // namespace securend::calibration
