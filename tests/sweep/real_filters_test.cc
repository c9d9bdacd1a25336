// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

#include <cmath>

namespace securend::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::Each;
using ::testing::Field;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::SizeIs;
using Lines = std::vector<std::string>;

Lines operator+(Lines first, const Lines& more) {
    first.insert(first.end(), more.begin(), more.end());
    return first;
}

const Lines kRealistic{"node.alice.virtual.realistic=true", "node.bob.virtual.realistic=true"};

auto all_have_reason(const std::string& reason) {
    return AllOf(Not(IsEmpty()), Each(Field(&protocol::Decision::reason, reason)));
}

/// The mean error of the decisions on each pair, in samples.
std::map<std::string, double> mean_errors(const scenario::Scenario& run,
                                          const calibration::RadioCalibration& calibration) {
    std::map<std::string, double> errors;
    for (const protocol::Decision& decision : decisions_of(run, calibration)) {
        const double error_m = decision.distance_m.value() - decision.location_distance_m.value();
        errors[std::min(decision.verifier, decision.peer) +
               std::max(decision.verifier, decision.peer)] +=
            error_m / kMetresPerNs * 1e-9 * run.radio.sample_rate_hz /
            static_cast<double>(2 * run.protocol.rounds);
    }
    return errors;
}

class RealFilters : public ::testing::Test {
protected:
    /// Writes taps, and gives the setting that names them.
    std::string taps(const std::string& key, const std::string& rows) {
        const auto file =
            folder_.write(std::to_string(++files_) + ".csv", "delay_ns,re,im\n" + rows);
        return key + "='" + file.string() + "'";
    }

private:
    ScratchFolder folder_;
    int files_ = 0;
};

TEST_F(RealFilters, TheRangeDoesNotFollowTheSnrBehindADroopOfSevenDecibels) {
    const Lines radios = kRealistic + Lines{"radio.sample_rate=40e6"};
    const auto calibration = calibrated(two_nodes(radios + Lines{"air.snr_db=10"}));
    EXPECT_THAT(calibration.warnings, IsEmpty());
    // Two fourth-order CICs of ratio 5 lose 7.0 dB at a quarter of their rate.
    const calibration::CalibratedRadio& alice = calibration.radios[0];
    EXPECT_NEAR(calibration::RadioResponse(*alice.tx_response)
                    .add(*calibration.radios[1].rx_response)
                    .passband()
                    .droop_db,
                7.0, 0.4);
    for (const auto& [snr_db, rounds] : {std::pair("0", "25"), {"40", "2"}}) {
        const auto run = two_nodes(radios + Lines{"air.snr_db=" + std::string(snr_db),
                                                  "protocol.rounds=" + std::string(rounds),
                                                  "protocol.tolerance_m=2"});
        EXPECT_NEAR(mean_errors(run, calibration).at("alicebob"), 0.0, 0.005) << snr_db;
    }
}

TEST_F(RealFilters, UnlikeRadiosThatNeverMetOnTheBenchRangeRight) {
    std::string more = kCarol;
    for (const auto& [name, y] : {std::pair("dave", "9"), {"erin", "17"}, {"frank", "25"}}) {
        more += "[[node]]\nname = '" + std::string(name) + "'\nposition_m = [12, " + y +
                ", 1]\ndevice = 'type=virtual'\n";
    }
    const Lines radios{taps("node.alice.virtual.response_file", "0,1,0\n50,0.3,0.4\n"),
                       taps("node.dave.virtual.response_file", "0,0.3,0\n130,0,1\n400,0.2,0\n"),
                       "node.bob.virtual.realistic=true", "node.erin.virtual.realistic=true",
                       "protocol.rounds=1"};
    const auto calibration = calibrated(two_nodes(radios, more));
    EXPECT_THAT(calibration.warnings, IsEmpty());
    const auto errors = mean_errors(two_nodes(radios + Lines{"air.snr_db=35"}, more), calibration);
    EXPECT_THAT(errors, SizeIs(15));
    for (const auto& [pair, error_samples] : errors) {
        EXPECT_NEAR(error_samples, 0.0, 0.005) << pair;
    }
}

TEST_F(RealFilters, ARoomIsToldFromARadioAndLeftOutOfItsResponse) {
    const std::string rows = "0,1,0\n25,0,0.4\n";
    // At ±6.25 MHz the echo turns by 56°, which makes a tilt of 20·log(1.351/0.705) = 5.6 dB.
    const auto tilt_db = [](const calibration::RadioCalibration& calibration) {
        return calibration::RadioResponse(*calibration.radios[0].tx_response)
            .add(*calibration.radios[1].rx_response)
            .passband()
            .tilt_db;
    };
    const auto of_radio = calibrated(two_nodes({taps("node.alice.virtual.response_file", rows)}));
    EXPECT_THAT(of_radio.warnings, IsEmpty());
    EXPECT_NEAR(tilt_db(of_radio), 5.6, 0.15);

    const auto of_room = calibrated(two_nodes({taps("air.link.0.taps_file", rows)}));
    EXPECT_THAT(of_room.warnings, Contains(HasSubstr("It is a room's")));
    EXPECT_NEAR(tilt_db(of_room), 0.0, 0.15);
}

TEST_F(RealFilters, PeopleAndWarmthVoidNoExchange) {
    const auto calibration = calibrated(two_nodes(kRealistic));
    const Lines disturbed{"node.alice.virtual.leakage_reflections_db=-12",
                          "node.bob.virtual.warm_up_s=0.2", "protocol={kind='cr-tl', rounds=40}"};
    EXPECT_THAT(decisions_of(two_nodes(kRealistic + disturbed), calibration),
                all_have_reason("ok"));
}

TEST_F(RealFilters, RadiosWithNewDelaysAtEachStartWorkOnlyIfCalibratedWhileOpen) {
    const auto scenario = two_nodes({"node.alice.virtual.start_delay_ns=400"});
    EXPECT_THAT(decisions_of(scenario, calibrated(scenario)),
                all_have_reason("hardware-delay-changed"));

    DecisionKeeper keeper;
    int openings = 0;
    controller::Experiment experiment(scenario, [&](const auto& bench, auto purpose) {
        ++openings;
        return controller::open_burst_testbed(bench, purpose);
    });
    experiment.calibrate_in_place();
    experiment.run({&keeper}, kNeverStop);
    EXPECT_EQ(openings, 1);
    EXPECT_THAT(keeper.all, all_have_reason("ok"));
    EXPECT_NEAR(keeper.all.at(0).distance_m.value(), 30.0, 0.05);
}

TEST_F(RealFilters, TheShapeCheckPassesHonestFramesAndRejectsAnEchoInEitherDirection) {
    const Lines checked = kRealistic + Lines{"radio.check_shape=true"};
    const auto calibration = calibrated(two_nodes(checked));
    const auto honest = decisions_of(two_nodes(checked), calibration);
    EXPECT_THAT(honest, all_have_reason("ok"));
    // Noise fills about 45 dimensions, each with a 4,096th of the energy at 0 dB.
    EXPECT_NEAR(honest.at(0).shape_score_db.value(), -39.6, 2.0);

    const Lines echo{taps("air.link.0.taps_file", "0,1,0\n300,0.05,0\n"),
                     "air.link.0.both_ways=false"};
    const auto reshaped = decisions_of(two_nodes(checked + echo), calibration);
    EXPECT_THAT(reshaped, all_have_reason("reshaped"));
    EXPECT_THAT(reshaped, Each(Field(&protocol::Decision::verdict, protocol::Verdict::reject)));
    for (const protocol::Decision& decision : reshaped) {
        EXPECT_NEAR(decision.shape_score_db.value(), -26.0, 1.0);
    }
    EXPECT_THAT(decisions_of(two_nodes(kRealistic + echo), calibration), all_have_reason("ok"));
}

TEST_F(RealFilters, ASignalTooWeakForTheShapeCheckGivesNoResult) {
    const Lines checked{"radio.check_shape=true"};
    EXPECT_THAT(decisions_of(two_nodes(checked + Lines{"air.snr_db=8"}), calibrated(two_nodes())),
                all_have_reason("too-noisy"));
}

TEST_F(RealFilters, TheShapeCheckAcceptsNothingWithACalibrationThatHasNoResponses) {
    auto calibration = calibrated(two_nodes());
    calibration.shape.reset();
    EXPECT_THAT(decisions_of(two_nodes({"radio.check_shape=true"}), calibration),
                all_have_reason("uncalibrated"));
}

}  // namespace
}  // namespace securend::testing
