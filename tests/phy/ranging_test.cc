// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/phy/simulation/disturbances.h"
#include "tests/support/files.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

using namespace simulation;

/// Noise alone goes further about once in three million frames.
constexpr double kSigmas = 5.0;

TEST(Simulation, TheBoundAgreesWithItsFormula) {
    // 1 / (2π β √(2 E/N0)), for a band of ±1/4 of the sample rate with Gaussian edges of 0.055.
    const double bandwidth_hz = 25e6 * std::sqrt(0.25 * 0.25 / 3 + 0.055 * 0.055);
    const double bound_ns =
        1e9 / (2 * std::numbers::pi * bandwidth_hz * std::sqrt(2 * 4096 * 100.0));
    EXPECT_NEAR(link_bound_ns({}) / bound_ns, 1.0, 0.01);
}

TEST(Ranging, OnePathIsTimedAtTheBoundAndSaysSo) {
    Random random(1);
    for (const double snr_db : {0, 15, 30}) {
        const Link link{.snr_db = snr_db, .clock_ppm = 5};
        const Outcome outcome = run_link(link, 1000, random);
        const double bound_ns = link_bound_ns(link);
        EXPECT_GE(outcome.availability(), 0.999) << snr_db;
        EXPECT_LT(rms_of(outcome.errors_ns), 1.1 * bound_ns) << snr_db;
        EXPECT_NEAR(mean_of(outcome.errors_ns), 0, 0.13 * bound_ns) << snr_db;
        const SignalQuality& quality = outcome.qualities.front();
        EXPECT_NEAR(quality.snr_db, snr_db, 0.5);
        EXPECT_NEAR(quality.time_sigma_ns / bound_ns, 1.0, 0.1);
        // The matched filter keeps half of the noise, and about 0.88 of the signal.
        EXPECT_NEAR(quality.integrity, 1 / (1 + 1 / (1.76 * power_of_db(snr_db))), 0.03);
    }
}

TEST(Ranging, LongFramesComeThroughAtTheWorstCarrierOffset) {
    Random random(2);
    for (const double clock_ppm : {-8, 8}) {
        const Link link{.receiver = {.sample_rate_hz = 5e6},
                        .payload_bytes = kMaxPayloadBytes,
                        .snr_db = 0,
                        .clock_ppm = clock_ppm};
        const Outcome outcome = run_link(link, 150, random);
        EXPECT_GE(outcome.availability(), 0.99);
        EXPECT_LT(rms_of(outcome.errors_ns), 1.25 * link_bound_ns(link));
    }
}

TEST(Ranging, TheFaultsOfRadiosCostLittle) {
    Random random(3);
    for (const auto& [name, fault] : radio_faults()) {
        const Outcome outcome = run_link({.clock_ppm = 5, .disturb = fault}, 40, random);
        EXPECT_EQ(outcome.availability(), 1.0) << name;
        EXPECT_LT(rms_of(outcome.errors_ns), 0.08) << name;
    }
}

TEST(Ranging, ADistortedPulseIsNotTakenForAnEarlyPath) {
    Random random(4);
    for (const double edge_db : {0.1, 0.3, 1.0}) {
        EXPECT_GT(run_link({.paths = drooping_filter(edge_db)}, 10, random).error_m(0), -0.1);
    }
    for (const double headroom_db : {9, 6, 3, 0, -3, -20}) {
        for (const Disturbance& fault : {clipping(headroom_db), compression(headroom_db)}) {
            const Outcome outcome = run_link({.disturb = fault}, 20, random);
            EXPECT_EQ(outcome.decoded, 20U) << headroom_db;
            EXPECT_TRUE(outcome.errors_ns.empty() || outcome.error_m(0) > -0.5) << headroom_db;
            EXPECT_TRUE(headroom_db < 6 || outcome.availability() == 1.0) << headroom_db;
        }
    }
}

TEST(Ranging, FramesThatReachFullScaleAreCounted) {
    Random random(18);
    Receiver receiver({});
    for (const auto& [gain, clipped] : {std::pair(1.0, 0U), {1.9, 1U}}) {
        Flight flight = fly({.paths = {{0.0, gain}}}, random);
        for (Sample& sample : flight.air) {
            sample = {std::clamp(sample.real(), -1.0F, 1.0F),
                      std::clamp(sample.imag(), -1.0F, 1.0F)};
        }
        EXPECT_EQ(receiver.push(flight.air).size(), 1U);
        EXPECT_EQ(receiver.decoder().frames_clipped(), clipped);
    }
}

TEST(Ranging, AHardLimitedFrameIsNeverTimedThoughItLooksClean) {
    Random random(19);
    const Outcome outcome = run_link({.disturb = clipping(-20)}, 150, random);
    EXPECT_EQ(outcome.decoded, 150U);
    EXPECT_EQ(outcome.availability(), 0.0);
}

Outcome under_copy(double delay_chips, double level_db, Random& random) {
    Outcome outcome;
    for (int step = 0; step < 8; ++step) {
        const Path copy{2 * delay_chips,
                        std::polar(amplitude_of_db(level_db), step * std::numbers::pi / 4)};
        outcome.add(run_link({.clock_ppm = 5, .paths = {{}, copy}}, 1, random));
    }
    return outcome;
}

TEST(Ranging, TheDirectPathIsTimedUnderACopyTenDecibelsStronger) {
    Random random(5);
    for (const double chips : {2.0, 4.0, 4.3, 7.7, 15.0, 22.0, 24.5, 60.0, 130.0, 260.0, 500.0,
                               1500.0, 3300.0, 6000.0}) {
        const Outcome outcome = under_copy(chips, 10, random);
        EXPECT_EQ(outcome.availability(), 1.0) << chips;
        EXPECT_LT(outcome.within_m(1), 0.1) << chips;
    }
}

TEST(Ranging, AStrongerCopyTooCloseToResolveOnlyDelays) {
    Random random(6);
    for (const double level_db : {3, 10, 20}) {
        for (const double chips : {0.01, 0.05, 0.2, 0.5, 0.9, 1.3}) {
            const Outcome outcome = under_copy(chips, level_db, random);
            EXPECT_EQ(outcome.availability(), 1.0);
            EXPECT_GT(outcome.error_m(0), -0.15) << level_db << " dB, " << chips << " chips";
        }
    }
}

TEST(Ranging, AnArrivalIsGivenOnceAndALateCopyByItself) {
    Random random(7);
    Receiver receiver({});
    for (const auto& [delay_samples, arrivals] : {std::pair(6500.0, 1U), {25'000.0, 2U}}) {
        receiver.restart({});
        const Flight flight = fly({.paths = {{}, {delay_samples, 2.0}}}, random);
        const std::vector<Reception> heard = receiver.push(flight.air);
        ASSERT_EQ(heard.size(), arrivals);
        EXPECT_NEAR(heard.back().time - heard.front().time, (arrivals - 1) * 1e-3, 1e-9);
    }
}

TEST(Ranging, TheProfileShowsEachPathInItsPlace) {
    Random random(8);
    const std::vector<Reception> heard =
        Receiver({}).push(fly({.paths = {{}, {10.0, 2.0}}}, random).air);
    ASSERT_EQ(heard.size(), 1U);
    const CorrelationProfile& profile = heard[0].profile;
    const auto at = [&](double after_ns) {
        return profile.magnitudes.at(
            std::lround((profile.first_path_ns + after_ns) / profile.step_ns));
    };
    EXPECT_NEAR(at(-240), 0.0, 0.02);
    EXPECT_NEAR(at(0), 0.5, 0.02);
    EXPECT_NEAR(at(400), 1.0, 0.02);
}

void expect_better_than_the_peak(const std::vector<std::vector<Path>>& rooms, double rate_hz,
                                 std::size_t frames, Random& random) {
    Outcome ours;
    Outcome peak;
    for (const std::vector<Path>& room : rooms) {
        const Link link{.receiver = {.sample_rate_hz = rate_hz},
                        .payload_bytes = 120,
                        .clock_ppm = 5,
                        .paths = room};
        ours.add(run_link(link, frames, random));
        peak.errors_ns.push_back(strongest_peak_ns(link));
    }
    EXPECT_GE(ours.availability(), 0.99);
    EXPECT_LT(ours.within_m(0.9), 0.7 * peak.within_m(0.9));
    EXPECT_GT(ours.error_m(0), -1.5);
}

TEST(Rooms, MeasuredOnesAreTimedCloserThanByTheirPeakAndNeverFarEarly) {
    const auto folder = testing::dataset("channels");
    if (!folder) {
        GTEST_SKIP() << testing::kNoDatasets;
    }
    Random random(9);
    for (const double rate_hz : {25e6, 100e6}) {
        expect_better_than_the_peak(rooms_with_direct_path(*folder, rate_hz), rate_hz, 5, random);
    }
}

TEST(Rooms, SyntheticOnesAreToo) {
    Random random(10);
    std::vector<std::vector<Path>> rooms(150);
    std::ranges::generate(
        rooms, [&] { return random_room(random.uniform(0.2, 2), random.uniform(), random); });
    expect_better_than_the_peak(rooms, 25e6, 1, random);
}

TEST(Wifi, MakesNoFrameAndNoEarlyTime) {
    const auto folder = testing::dataset("wifi");
    if (!folder) {
        GTEST_SKIP() << testing::kNoDatasets;
    }
    Random random(11);
    const Signal recording = read_wifi(*folder, 25e6);
    Receiver receiver({});
    EXPECT_TRUE(receiver.push(recording).empty());
    EXPECT_LE(receiver.detector().detections(), 2U);
    for (const double level_db : {-6, 2}) {
        const Outcome outcome =
            run_link({.disturb = interference(recording, level_db)}, 100, random);
        EXPECT_GE(outcome.availability(), level_db < 0 ? 0.99 : 0.2);
        EXPECT_EQ(outcome.false_frames, 0U);
        EXPECT_GT(outcome.earliest_sigmas(), -kSigmas);
    }
}

TEST(Attacks, BlindSignalsPassTheThresholdLessOftenThanItsBound) {
    Random random(12);
    for (const auto& [name, kind] : injections()) {
        const double rate = blind_pass_rate(kind, 0.1, 5000, random);
        EXPECT_LT(rate, 0.1) << name;
        EXPECT_GT(rate, 0.002) << name;  // Nor is the threshold needlessly high.
    }
}

TEST(Attacks, BlindInjectionOfAnyPowerOnlyBlursOrDeniesTheTime) {
    Random random(13);
    for (const auto& [name, kind] : injections()) {
        const auto under = [&, injected = kind](double level_db) {
            return run_link({.receiver = {.false_path_probability = 1},
                             .disturb = blind_injection(injected, level_db, {})},
                            30, random);
        };
        EXPECT_GT(under(0).earliest_sigmas(), -kSigmas) << name;
        EXPECT_GT(under(12).earliest_sigmas(), -kSigmas) << name;
        const Outcome drowned = under(36);
        EXPECT_GT(drowned.decoded, 10U) << name;
        EXPECT_EQ(drowned.availability(), 0.0) << name;
    }
}

TEST(Attacks, AFrameWithoutItsFieldIsCountedButNotGiven) {
    Random random(14);
    Receiver receiver({});
    const Link link{.disturb = blind_injection(Injection::chips, 30, {})};
    EXPECT_TRUE(receiver.push(fly(link, random).air).empty());
    EXPECT_EQ(receiver.decoder().frames_decoded(), 1U);
    EXPECT_EQ(receiver.decoder().frames_untimed(), 1U);
}

TEST(Attacks, AnEarlyPreambleMovesNothing) {
    Random random(15);
    for (const double advance : {0.3, 1.0, 6.0, 80.0, 600.0}) {
        Outcome outcome;
        for (const double level_db : {-10, 0, 15}) {
            outcome.add(run_link({.disturb = early_preamble(advance, level_db)}, 10, random));
        }
        EXPECT_LT(outcome.within_m(1), 0.07) << advance;
    }
}

TEST(Attacks, AShiftedCarrierMovesNothing) {
    Random random(16);
    for (const double cycles_a_sample : {-0.0125, 0.004, 0.0125}) {
        const auto shift = [&](Flight& flight, Random&) {
            shift_carrier(flight.air, cycles_a_sample);
        };
        const Outcome outcome = run_link({.snr_db = 40, .disturb = shift}, 20, random);
        EXPECT_EQ(outcome.availability(), 1.0);
        EXPECT_NEAR(mean_of(outcome.errors_ns), 0.0, 0.005) << cycles_a_sample;
    }
}

TEST(Attacks, GuessingChipsGainsNoMoreThanTheDocsSay) {
    Random random(17);
    Outcome outcome;
    for (long advance = 1; advance < 9; ++advance) {
        outcome.add(run_link({.disturb = chip_guesser(advance, {})}, 5, random));
    }
    constexpr double kSample_m = 40 * kMetresPerNs;
    EXPECT_LT(outcome.error_m(0), -2 * kSample_m);
    EXPECT_GT(outcome.error_m(0), -5.0 * kSample_m);
}

}  // namespace
}  // namespace securend::phy
