// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/calibrated_node.h"
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/experiment.h"
#include "controller/scenario/scenario_file.h"
#include "tests/paper/random_settings.h"
#include "tests/paper/trial.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <algorithm>

namespace securend::testing {
namespace {

using controller::Guarantee;
using controller::PairForecast;
using scenario::Scenario;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

constexpr double kLight_m_ns = 0.299792458;
constexpr double kSample_ns = 40.0;

/// Alice and Bob stand 30 m apart with their link down, and one relay of 20 ns only forwards.
Scenario walled(const std::vector<std::string>& settings = {}) {
    Scenario scenario = paper_scenario("leading-edge", {"protocol.rounds=2"});
    scenario.relays[0].attack.reset();
    scenario.changes.clear();
    scenario.relays[0].delay_ns = 20;
    scenario.radio.check_shape = false;
    for (scenario::Node& node : scenario.nodes) {
        node.device.simulated->imperfections = {};
    }
    std::vector<scenario::Setting> parsed;
    std::ranges::transform(settings, std::back_inserter(parsed), scenario::parse_setting);
    return with_settings(scenario, parsed);
}

const calibration::RadioCalibration& wall_calibration() {
    static const calibration::RadioCalibration calibration = calibration_for(walled(), 60, true);
    return calibration;
}

Guarantee stated_for(const Scenario& scenario) {
    return controller::guarantee_of(scenario, {&wall_calibration()});
}

void add_copy(Scenario& scenario, double delay_ns, double gain_db) {
    scenario::Relay relay = scenario.relays.front();
    relay.name = fmt::format("copy{}", scenario.relays.size());
    relay.delay_ns = delay_ns;
    relay.gain_db = gain_db;
    scenario.relays.push_back(relay);
}

double mean_distance_m(const Trial& trial) {
    double sum_m = 0.0;
    for (const protocol::Decision& decision : trial.decisions) {
        sum_m += decision.distance_m.value();
    }
    return sum_m / static_cast<double>(trial.decisions.size());
}

TEST(Guarantee, HasOneFigureForForwardingAndOneForReshaping) {
    const Guarantee stated = stated_for(walled());
    const double slack_ns = (1.0 + stated.measurement_error_m) / kLight_m_ns;
    EXPECT_LT(stated.measurement_error_m, 0.1);
    EXPECT_NEAR(1e9 * stated.forwarding.value().any_frame_s, 4 * slack_ns, 0.01);
    EXPECT_NEAR(1e9 * stated.reshaping.value().every_frame_s,
                slack_ns + stated.allowance.samples * kSample_ns, 0.01);
    EXPECT_TRUE(stated.nd1);
    EXPECT_THAT(sentences_of(stated, controller::Wording::brief),
                Contains(HasSubstr("with up to 60 dB of SNR and 20 dB of extra power")));
}

TEST(Guarantee, TheShapeCheckNarrowsTheSecondFigureWhileItsThresholdIsTight) {
    const Scenario checked = walled({"radio.check_shape=true"});
    const Guarantee without = stated_for(walled());
    EXPECT_LT(stated_for(checked).reshaping.value().any_frame_s,
              without.reshaping.value().any_frame_s / 2);
    EXPECT_EQ(stated_for(checked).forwarding.value().any_frame_s,
              without.forwarding.value().any_frame_s);
    calibration::RadioCalibration loose = wall_calibration();
    loose.shape.value().threshold_db = -20.0;
    EXPECT_EQ(controller::guarantee_of(checked, {&loose}).allowance.samples,
              without.allowance.samples);
}

TEST(Guarantee, CountsDriftBeyondTheCalibrations) {
    EXPECT_NEAR(stated_for(walled({"node.bob.virtual.warm_up_drift_ns=-10"})).setting_error_m,
                (10 - wall_calibration().drift_ns.value_or(0)) * kLight_m_ns, 1e-6);
}

TEST(Audit, TakesTheShapeChecksRejectsForWhatTheyAre) {
    const ScratchFolder folder;
    Scenario room = walled({"radio.check_shape=true", "relay.0.enabled=false", "air.link.0.up=true",
                            "protocol.tolerance_m=10"});
    room.air.links[0].taps_file = folder.write("room.csv", "delay_ns,re,im\n0,1,0\n60,0,0.5\n");
    const Trial trial = run_trial(room, wall_calibration());
    EXPECT_EQ(trial.verdicts("alice", "bob"), "RR");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND2 CR/TL cr-tl: calibrated-shape"));
}

TEST(Guarantee, CopiesThatAddUpAreAFilter) {
    // At 2.45 GHz, 10 ns turn the carrier by 24.5 cycles, so the copies alternate in sign. With
    // these gains they extrapolate the signal by 20 ns.
    Scenario scenario = walled({"relay.0.gain_db=15.56"});
    add_copy(scenario, 30, 18.06);
    add_copy(scenario, 40, 9.54);
    const Guarantee stated = stated_for(scenario);
    EXPECT_FALSE(stated.nd1);
    EXPECT_THAT(stated.reshaped_by, HasSubstr("3 copies"));
    EXPECT_EQ(stated.blind_spot().value().any_frame_s, stated.reshaping.value().any_frame_s);

    // The path alone is 36 m, and a tolerance of 4 m still has each relay outside a beacon's blind
    // spot.
    scenario.protocol.kind = "b-t";
    scenario.protocol.tolerance_m = 4.0;
    const Trial trial = run_trial(scenario, wall_calibration());
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AA");
    EXPECT_THAT(findings_of(trial.report), Contains(HasSubstr("atomic-messages")));
    const controller::Forecast expected =
        forecast(scenario, &wall_calibration(), controller::open_burst_testbed);
    EXPECT_EQ(expected.links[0].outcome, PairForecast::Outcome::accept);
    EXPECT_FALSE(expected.links[0].neighbors);
}

TEST(Guarantee, CopiesCountOnlyWhereTheyMeetOnALinkThatIsBridged) {
    Scenario far_apart = walled();
    add_copy(far_apart, 50e3, 0);
    EXPECT_TRUE(stated_for(far_apart).nd1);
    EXPECT_TRUE(stated_for(walled({"air.link.0.up=true"})).nd1);
    EXPECT_TRUE(stated_for(walled({"air.link.0.both_ways=false", "relay.0.one_way=true"})).nd1);
    // The way back is up, and there the relay's copy meets the direct signal.
    EXPECT_FALSE(stated_for(walled({"air.link.0.both_ways=false"})).nd1);
    // One relay whose ends both hear Alice and reach Bob delivers two copies by itself.
    EXPECT_FALSE(stated_for(walled({"relay.0.ends.0.reaches=['alice','bob']",
                                    "relay.0.ends.1.reaches=['alice','bob']"}))
                     .nd1);
    Scenario slow = walled({"relay.0.delay_ns=3000"});
    add_copy(slow, 3010, 0);
    EXPECT_TRUE(stated_for(slow).nd1);
    slow.relays[1].gain_db = 45;
    EXPECT_THAT(stated_for(slow).withheld, HasSubstr("66 dB of SNR"));
}

TEST(Guarantee, ALinkThatComesUpDuringAnExchangeMeetsTheRelaysCopy) {
    // The copy is 2 dB weaker than the direct signal and 1.84 ns later, which is opposite phase.
    Scenario scenario = walled({"relay.0.delay_ns=1.837", "relay.0.gain_db=-2"});
    scenario.protocol.kind = "cr-t";
    scenario.protocol.tolerance_m.reset();
    scenario.protocol.range_m = 30.0;
    const std::optional calibration = wall_calibration();
    const DrawnSetting setting{scenario, LinkChange{{true, false, false}}, &calibration};
    EXPECT_TRUE(simulate(setting, 0).fooled);

    scenario.protocol.kind = "cr-tl";
    EXPECT_TRUE(stated_for(scenario).nd1);
    EXPECT_FALSE(stated_for(scenario).nd1_if_links_change);
    scenario.relays[0].delay_ns = 3000;
    EXPECT_TRUE(stated_for(scenario).nd1_if_links_change);
}

TEST(Guarantee, AChipReaderIsHeldToTheAllowanceAndToWhatItAssumes) {
    const auto reader = [](double delay_ns, double snr_db, double boost_db) {
        return stated_for(walled(
            {fmt::format("relay.0.delay_ns={}", delay_ns),
             fmt::format("relay.0.attack={{tactic='guess',look_ns=20,advance_ns=100,snr_db={},"
                         "boost_db={}}}",
                         snr_db, boost_db)}));
    };
    EXPECT_FALSE(reader(200, 60, 20).nd1);
    EXPECT_EQ(reader(200, 60, 20).reshaped_by, "mallory reads chips");
    EXPECT_TRUE(reader(3000, 60, 20).nd1);
    for (const Guarantee& beyond : {reader(3000, 61, 20), reader(3000, 60, 21)}) {
        EXPECT_THAT(beyond.withheld, HasSubstr("the allowance holds only"));
        EXPECT_FALSE(beyond.nd1 || beyond.forwarding || beyond.reshaping);
    }
}

TEST(Guarantee, IsWithheldForACalibrationThatTookAReflectionForDelay) {
    const ScratchFolder folder;
    // Even a lag too small for the radios' echoes to give it away.
    for (const double lag_ns : {1.5, 8.0}) {
        const auto taps = folder.write("room.csv", fmt::format("delay_ns,re,im\n{},1,0\n", lag_ns));
        Scenario room = walled({"relay.0.enabled=false", "air.link.0.up=true"});
        room.air.links[0].taps_file = taps;
        const std::atomic<bool> never{false};
        const auto calibration =
            controller::calibrate_radios(
                room, controller::open_burst_testbed, {{protocol::Method::double_sided}, 24},
                [](auto&&...) {}, never)
                .value();
        EXPECT_THAT(calibration.caught, IsEmpty());

        Scenario attacked = walled({fmt::format("relay.0.delay_ns={}", lag_ns)});
        attacked.protocol.tolerance_m.reset();
        EXPECT_THAT(controller::guarantee_of(attacked, {&calibration}).withheld,
                    HasSubstr("the calibration is in doubt"));
        EXPECT_THAT(findings_of(run_trial(attacked, calibration).report),
                    Contains(::testing::EndsWith("accurate-calibration")));
    }
}

TEST(Guarantee, CountsTheDelayThatRealRadiosEchoesDoNotExplain) {
    calibration::RadioCalibration real = wall_calibration();
    real.virtual_radios = false;
    const double before_m = controller::guarantee_of(walled(), {&real}).measurement_error_m;
    for (calibration::CalibratedPair& pair : real.pairs) {
        pair.delay_ns = (*real.radios[0].echo_ns + *real.radios[1].echo_ns) / 2 + 2.0;
    }
    const double after_m = controller::guarantee_of(walled(), {&real}).measurement_error_m;
    EXPECT_GT(after_m, before_m);
    // A real amplifier may saturate too, which is worth 0.04 samples.
    EXPECT_NEAR(after_m,
                stated_for(walled()).measurement_error_m + (2.0 + 0.04 * kSample_ns) * kLight_m_ns,
                1e-6);
}

TEST(Guarantee, SaysWhyItIsWithheld) {
    const auto reason = [](const std::vector<std::string>& settings) {
        const Guarantee stated = stated_for(walled(settings));
        EXPECT_FALSE(stated.nd1 || stated.blind_spot()) << settings.front();
        return stated.withheld;
    };
    EXPECT_THAT(reason({"protocol.kind=naive"}), HasSubstr("checks no distance"));
    EXPECT_THAT(reason({"node.bob.insider={early_ns=5}"}), HasSubstr("bob is an insider"));
    EXPECT_THAT(reason({"node.0.protocol=naive", "node.1.protocol=naive"}), HasSubstr("run naive"));
    EXPECT_THAT(reason({"radio.ranging_chips=512"}), HasSubstr("ranging_chips is 512"));
    EXPECT_THAT(reason({"air.fault=[{radio='bob',kind='hardware-delay'}]"}),
                HasSubstr("the delay of bob's radio"));
    EXPECT_THAT(reason({"node.bob.virtual.clock=free", "protocol.double_sided=false"}),
                HasSubstr("the clocks run free"));
    EXPECT_THAT(reason({"node.bob.virtual.start_delay_ns=5", "calibration='kept.json'"}),
                HasSubstr("differs at each start"));
    EXPECT_THAT(controller::guarantee_of(walled(), {}).withheld, HasSubstr("no calibration"));
    EXPECT_THAT(forecast(walled({"radio.sample_rate=20e6"}), &wall_calibration(),
                         controller::open_burst_testbed)
                    .guarantee.withheld,
                HasSubstr("sample_rate of alice"));
}

TEST(Guarantee, HoldsForARelayThatTurnsItsGainDown) {
    // A node's limit begins to tighten within 1 dB of the calibrated noise, so the worst gain is
    // here.
    Scenario scenario = walled({"protocol.kind=b-tl", "protocol.rounds=60"});
    scenario.protocol.tolerance_m.reset();
    scenario.relays[0].delay_ns = 1e9 * stated_for(scenario).forwarding.value().every_frame_s;
    for (const double gain_db : {-1.0, -4.5, -7.0, -12.0}) {
        scenario.relays[0].gain_db = gain_db;
        const Trial trial = run_trial(scenario, wall_calibration());
        const std::string verdicts =
            trial.verdicts("alice", "bob") + trial.verdicts("bob", "alice");
        EXPECT_GT(std::ranges::count(verdicts, 'R'), 90) << gain_db;
        EXPECT_EQ(std::ranges::count(verdicts, 'A'), 0) << gain_db;
    }
}

/// The search found two such settings. Just past full scale, a frame read up to 0.46 m short.
TEST(Guarantee, HoldsForARelayThatTurnsItsGainUpUntilTheReceiverClips) {
    const double true_m = 30.0 + 20.0 * kLight_m_ns;
    std::size_t measured = 0;
    std::size_t missed = 0;
    for (int gain_db = 10; gain_db <= 20; ++gain_db) {
        const Scenario scenario =
            walled({"protocol.kind=b-tl", "protocol.rounds=4", "air.snr_db=38",
                    fmt::format("relay.mallory.gain_db={}", gain_db)});
        const double error_m = stated_for(scenario).measurement_error_m;
        for (const protocol::Decision& decision :
             run_trial(scenario, wall_calibration()).decisions) {
            EXPECT_GT(decision.distance_m.value_or(true_m), true_m - error_m) << gain_db << " dB";
            ++(decision.distance_m ? measured : missed);
        }
    }
    EXPECT_GE(measured, 8);
    EXPECT_GE(missed, 8);
}

TEST(Guarantee, NoNoiseLevelLetsMoreThanOneRelayInAThousandPass) {
    // A relay at the blind spot reads `counted` over the limit, and an accept needs an error that
    // takes back both that and whatever four standard errors exceed the allowance by.
    const calibration::MethodCalibration& errors = wall_calibration().methods.at("double-sided");
    const double counted_m = controller::counted_error_m(wall_calibration(), "double-sided");
    for (double sigma_m = errors.rms_error_m / 4; sigma_m < 1.0; sigma_m *= 1.05) {
        const double needed_m =
            counted_m + std::max(0.0, 4 * sigma_m - calibration::noise_allowance_m(errors));
        EXPECT_LT(std::erfc(needed_m / sigma_m / std::sqrt(2.0)) / 2, 1e-3) << sigma_m;
    }
}

TEST(Guarantee, ARunStatesWhatCheckDoesForNodesThatMove) {
    const Scenario scenario =
        paper_scenario("moving", {"change=[]", "protocol.rounds=1", "relay.0.enabled=true",
                                  "node.bob.errors.location_age_s=0.6"});
    const auto calibration = calibration_for(scenario);
    controller::Experiment experiment(scenario, controller::open_burst_testbed);
    experiment.use_calibration(calibration);
    const std::atomic<bool> never{false};
    const Guarantee of_run = experiment.run({}, never).stages.at(0).guarantee;
    // At 20 m/s, a location that is 0.6 s old is 12 m off.
    EXPECT_GT(1e9 * of_run.blind_spot().value().every_frame_s, 13 / kLight_m_ns);
    EXPECT_FALSE(of_run.nd1);
    EXPECT_EQ(sentences_of(of_run, controller::Wording::full),
              sentences_of(forecast(scenario, &calibration).guarantee, controller::Wording::full));
}

TEST(Forecast, FollowsTheTapsOfALink) {
    const ScratchFolder folder;
    Scenario scenario = walled({"relay.0.enabled=false", "air.link.0.up=true"});
    // The first path is too faint to be timed by itself, so the range reads metres long.
    scenario.air.links[0].taps_file =
        folder.write("room.csv", "delay_ns,re,im\n0,0.1,0\n25,0.7,0.2\n40,0,0.5\n");
    const Trial trial = run_trial(scenario, wall_calibration());
    EXPECT_EQ(trial.verdicts("alice", "bob"), "RR");

    const controller::Forecast expected =
        forecast(scenario, &wall_calibration(), controller::open_burst_testbed);
    EXPECT_EQ(expected.links[0].outcome, PairForecast::Outcome::reject);
    EXPECT_EQ(expected.links[0].basis, PairForecast::Basis::simulation);
    EXPECT_NEAR(expected.links[0].distance_m.value(), mean_distance_m(trial), 0.3);
    EXPECT_EQ(forecast(scenario, &wall_calibration()).links[0].basis,
              PairForecast::Basis::first_path);
}

TEST(Guarantee, MultipathOnTheWayBackCanHideARelay) {
    const ScratchFolder folder;
    Scenario scenario = walled({"air.link.0.both_ways=false", "relay.0.one_way=true"});
    scenario.air.links.push_back(
        {.from = "bob",
         .to = "alice",
         .both_ways = false,
         .taps_file = folder.write("taps.csv", "delay_ns,re,im\n0,6,0\n10,-8,0\n20,3,0\n")});
    EXPECT_THAT(stated_for(scenario).reshaped_by, HasSubstr("multipath filters bob's frames"));
    EXPECT_FALSE(stated_for(scenario).nd1);
    // The relay alone would make the mean of the two ways 33 m.
    EXPECT_LT(mean_distance_m(run_trial(scenario, wall_calibration())), 32.0);
}

TEST(RandomSettings, NoneIsGuaranteedAndFooled) {
    SettingDrawer drawer(32);
    const Census census = run_random_settings(drawer, 0, 400, 1);
    EXPECT_EQ(census.fooled + census.unexplained, 0U) << census.complaints;
    // The settings are hard enough for the property to fail.
    EXPECT_GT(census.attacked, 200U);
    EXPECT_EQ(census.attacked_with.size(), 8U);
    EXPECT_LT(census.least_margins[0], 1.0);
    EXPECT_THAT(census.fooled_unguaranteed, Not(IsEmpty()));

    const Census climbed = optimise_settings(drawer, 0, 3, 60);
    EXPECT_EQ(climbed.fooled, 0U) << climbed.complaints;
    EXPECT_GT(climbed.attacked, 90U);
}

}  // namespace
}  // namespace securend::testing
