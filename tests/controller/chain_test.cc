// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/controller/whole_chain.h"
#include "tests/support/files.h"

#include <gtest/gtest.h>

#include <cmath>

namespace securend::testing {
namespace {

using protocol::Decision;
using protocol::Verdict;

struct Row {
    std::string name;
    Settings settings;
    /// The paths' lengths from geometry.
    double alice_to_bob_m;
    double bob_to_alice_m;
    /// For naive, b-t, cr-t, b-tl and cr-tl: Accept, Reject, or reject Bob's view of Alice Only.
    std::string verdicts;
    /// An sdr relay's own radios add microseconds that nobody has calibrated.
    double unknown_extra_m = 0.0;
};

std::vector<Row> rows() {
    return {
        {"Near", {}, 30, 30, "AAAAA"},
        {"Far", {{"node.bob.position_m", "[90, 120, 1]"}}, 150, 150, "ARRAA"},
        {"Nlos", {{"air.link.0.nlos_m", "20"}}, 50, 50, "AAARR"},
        {"SdrRelay", blocked_and_relayed(2e6) + sdr_relay(), 2 + kC * 2e-3, 2 + kC * 2e-3, "ARRRR",
         kC * 10e-6},
        {"SlowAnalogRelay", blocked_and_relayed(1000), 30 + kC * 1e-6, 30 + kC * 1e-6, "ARRRR"},
        {"FastAnalogRelay", blocked_and_relayed(40), 30 + kC * 40e-9, 30 + kC * 40e-9, "AAARR"},
        {"OneWayRelay",
         blocked_and_relayed(400) +
             Settings{{"air.link.0.both_ways", "false"}, {"relay.mallory.one_way", "true"}},
         30 + kC * 400e-9, 30, "AOAOR"},
    };
}

class Protocols : public ::testing::TestWithParam<Row> {};

TEST_P(Protocols, DecideAsThePaperSaysAndMeasureTheGeometry) {
    const Row& row = GetParam();
    const std::vector<std::string> kinds{"naive", "b-t", "cr-t", "b-tl", "cr-tl"};
    scenario::Scenario scenario = demo_with(row.settings + Settings{{"protocol.rounds", "10"}});
    for (std::size_t i = 0; i < 10; ++i) {
        scenario.changes.push_back({static_cast<std::int64_t>(i + 1),
                                    {{"protocol.kind", '"' + kinds[i % 5] + '"'},
                                     {"protocol.double_sided", i < 5 ? "true" : "false"}}});
    }
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 20U);
    for (const Decision& decision : run.decisions) {
        SCOPED_TRACE(decision.protocol + " at " + decision.verifier + ": " + decision.reason);
        ASSERT_EQ(decision.protocol, kinds[(decision.round - 1) % 5]);
        const bool at_bob = decision.verifier == "bob";
        const char expected = row.verdicts[(decision.round - 1) % 5];
        EXPECT_EQ(decision.verdict, expected == 'A' || (expected == 'O' && !at_bob)
                                        ? Verdict::accept
                                        : Verdict::reject);
        const double one_way_m = at_bob ? row.alice_to_bob_m : row.bob_to_alice_m;
        const double path_m = decision.protocol.starts_with("b-")
                                  ? one_way_m
                                  : (row.alice_to_bob_m + row.bob_to_alice_m) / 2;
        EXPECT_GT(decision.distance_m.value(), path_m - 0.5);
        EXPECT_LT(decision.distance_m.value(), path_m + 0.5 + row.unknown_extra_m);
    }
}

INSTANTIATE_TEST_SUITE_P(Chain, Protocols, ::testing::ValuesIn(rows()),
                         [](const auto& test) { return test.param.name; });

void expect_accepted_at(const ChainRun& run, double distance_m, std::size_t count,
                        double within_m = 0.5) {
    ASSERT_EQ(run.decisions.size(), count);
    for (const Decision& decision : run.decisions) {
        EXPECT_EQ(decision.verdict, Verdict::accept) << decision.reason;
        EXPECT_NEAR(decision.distance_m.value_or(0), distance_m, within_m);
    }
}

TEST(Chain, FreeClocksAtUnixTimeKeepTheDistanceAtEveryRate) {
    for (const auto& [rate, delay_ms] : {std::pair{"5e6", "10"}, {"25e6", "10"}, {"200e6", "1"}}) {
        SCOPED_TRACE(rate);
        expect_accepted_at(
            run_chain(demo_with(free_clocks() + Settings{{"radio.sample_rate", rate},
                                                         {"radio.center_freq", "5.8e9"},
                                                         {"protocol.reply_delay_ms", delay_ms},
                                                         {"air.start_time_s", "1797724800"},
                                                         {"protocol.rounds", "2"}})),
            30.0, 4);
    }
}

TEST(Chain, BeaconsKeepTheDistanceAtUnixTimeBetweenModels) {
    expect_accepted_at(run_chain(demo_with({{"protocol.kind", "b-tl"},
                                            {"node.bob.virtual.model", "b210"},
                                            {"air.start_time_s", "1797724800"},
                                            {"protocol.rounds", "2"}})),
                       30.0, 4);
}

TEST(Chain, WithoutAnSnrTheDefaultGainsReachThirtyMetres) {
    for (const char* model : {"b210", "x310"}) {
        scenario::Scenario scenario = demo_with({{"node.alice.virtual.model", model},
                                                 {"node.bob.virtual.model", model},
                                                 {"protocol.rounds", "1"}});
        scenario.air.snr_db.reset();
        expect_accepted_at(run_chain(scenario), 30.0, 2);
    }
}

TEST(Chain, BeaconsOnGpsTimeAllowForItsError) {
    scenario::Scenario scenario = demo_with({{"node.alice.virtual.clock", "gpsdo"},
                                             {"node.bob.virtual.clock", "gpsdo"},
                                             {"protocol.kind", "b-tl"},
                                             {"protocol.rounds", "1"}});
    scenario.protocol.tolerance_m.reset();
    const ChainRun run = run_chain(scenario);
    expect_accepted_at(run, 30.0, 2, kC * 240e-9);
    EXPECT_NEAR(run.summary.stages.at(0).guarantee.blind_spot().value().any_frame_s, 480e-9, 2e-9);
}

TEST(Chain, ACableIsMeasuredAtItsOwnSpeed) {
    const ChainRun run =
        run_chain(demo_with({{"protocol.velocity_factor", "0.66"}, {"protocol.rounds", "1"}}));
    expect_accepted_at(run, 30.0, 2);
    EXPECT_NEAR(run.decisions.at(0).tof_ns.value(), 30.0 / (0.66 * kC) * 1e9, 1.0);
}

TEST(Chain, FourNodesJudgeEachOtherWithoutColliding) {
    scenario::Scenario scenario =
        demo_with({{"protocol.rounds", "2"}, {"protocol.reply_delay_ms", "2"}});
    scenario.nodes.resize(4, scenario.nodes[0]);
    scenario.nodes[2].name = "carol";
    scenario.nodes[2].position_m = {0, 40, 1};
    scenario.nodes[3].name = "dave";
    scenario.nodes[3].position_m = {30, 40, 1};
    scenario.changes = {{2, {{"protocol.kind", "'b-tl'"}}}};
    const ChainRun run = run_chain(scenario);
    const std::map<std::string, double> sides_m{{"ab", 30}, {"ac", 40}, {"ad", 50},
                                                {"bc", 50}, {"bd", 40}, {"cd", 30}};
    std::set<std::string> judged;
    for (const Decision& decision : run.decisions) {
        const char one = decision.verifier[0];
        const char other = decision.peer[0];
        EXPECT_EQ(decision.verdict, Verdict::accept) << decision.reason;
        EXPECT_NEAR(decision.distance_m.value_or(0),
                    sides_m.at({std::min(one, other), std::max(one, other)}), 0.5);
        judged.insert(decision.protocol + one + other);
    }
    EXPECT_EQ(judged.size(), 24U);
    EXPECT_EQ(run.summary.stations.at(3).neighbors.size(), 3U);
}

TEST(Chain, RelaysAreSwitchedAndRetimedDuringARun) {
    for (const Settings& kind : {Settings{}, sdr_relay()}) {
        scenario::Scenario scenario =
            demo_with(blocked_and_relayed(2e6) + kind + Settings{{"protocol.rounds", "4"}});
        scenario.changes = {
            {2, {{"relay.mallory.enabled", "false"}}},
            {3, {{"relay.mallory.enabled", "true"}, {"relay.mallory.delay_ns", "10e6"}}},
            {4, {{"relay.mallory.one_way", "true"}}}};
        const ChainRun run = run_chain(scenario);
        ASSERT_EQ(run.decisions.size(), 8U);
        EXPECT_NEAR(run.decisions[0].tof_ns.value(), 2e6, 10e3);
        EXPECT_EQ(run.decisions[2].reason, "nothing-heard");
        EXPECT_NEAR(run.decisions[4].tof_ns.value(), 10e6, 10e3);
        EXPECT_EQ(run.decisions[4].verdict, Verdict::reject);
        EXPECT_EQ(run.decisions[6].reason, "nothing-heard");
    }
}

TEST(Chain, ALouderCopyThroughARelayDoesNotUndoAnAccept) {
    scenario::Scenario scenario = demo_with({{"relay.mallory.enabled", "true"},
                                             {"relay.mallory.gain_db", "10"},
                                             {"relay.mallory.delay_ns", "320"},
                                             {"protocol.rounds", "3"}});
    scenario.changes = {{2, {{"relay.mallory.delay_ns", "1000"}}},
                        {3, {{"relay.mallory.delay_ns", "2e6"}}}};
    expect_accepted_at(run_chain(scenario), 30.0, 6);
}

TEST(Chain, AShiftedCarrierShortensNoDistance) {
    for (const char* shift_hz : {"-25e3", "10e3", "60e3"}) {
        const ChainRun run = run_chain(demo_with(
            blocked_and_relayed(40) + free_clocks() +
            Settings{{"relay.mallory.carrier_shift_hz", shift_hz}, {"protocol.rounds", "1"}}));
        ASSERT_EQ(run.decisions.size(), 2U);
        for (const Decision& decision : run.decisions) {
            EXPECT_NEAR(decision.distance_m.value(), 30 + kC * 40e-9, 0.1) << shift_hz;
        }
    }
}

TEST(Chain, TheSameSeedGivesTheSameDistancesAndAnotherDoesNot) {
    const auto distances_m = [](const char* seed) {
        std::vector<double> found;
        for (const Decision& decision :
             run_chain(
                 demo_with(free_clocks() + Settings{{"air.seed", seed}, {"protocol.rounds", "2"}}))
                 .decisions) {
            found.push_back(decision.distance_m.value());
        }
        return found;
    };
    const std::vector<double> first = distances_m("7");
    ASSERT_EQ(first.size(), 4U);
    EXPECT_EQ(first, distances_m("7"));
    EXPECT_NE(first, distances_m("8"));
}

TEST(Chain, ACalibrationForOtherSettingsAcceptsNothingAndSaysWhy) {
    const Settings once = free_clocks() + Settings{{"protocol.rounds", "1"}};
    const ChainRun first = run_chain(demo_with(once));
    const ChainRun run = run_chain(demo_with(once + Settings{{"radio.sample_rate", "20e6"}}),
                                   first.start.calibration);
    ASSERT_EQ(run.decisions.size(), 2U);
    for (const Decision& decision : run.decisions) {
        EXPECT_EQ(decision.reason, "uncalibrated");
        EXPECT_GT(decision.distance_m.value(), 30.0 + kC * 1e-6);
    }
    EXPECT_EQ(run.summary.stages.at(0).calibration_differences.at(0),
              "sample_rate of alice is 20000000, and was calibrated at 25000000");
}

TEST(Chain, AtZeroDecibelsRangesHoldAndAveragingHalvesTheError) {
    const Settings weak =
        free_clocks() + Settings{{"air.snr_db", "0"}, {"protocol.reply_delay_ms", "1"}};
    const std::atomic<bool> never{false};
    const auto calibration = controller::calibrate_radios(
        controller::virtual_bench_of(demo_with(free_clocks())), controller::open_radios,
        {{protocol::Method::double_sided}, 32}, [](const auto&...) {}, never);

    const ChainRun single =
        run_chain(demo_with(weak + Settings{{"protocol.rounds", "75"}}), calibration);
    const RangeErrors one = errors_of(single, 30.0);
    // Four frames an exchange, and at most 1% of 600 lost.
    EXPECT_GE(one.measured, 144U);
    EXPECT_LT(one.rms_m, 0.15);
    EXPECT_NEAR(one.claimed_m / one.rms_m, 1.0, 0.3);
    EXPECT_NEAR(single.decisions.at(0).snr_db.value(), 0.0, 1.5);
    EXPECT_NEAR(single.decisions.at(0).integrity.value(), 0.6, 0.2);

    const RangeErrors four =
        errors_of(run_chain(demo_with(weak + Settings{{"protocol.rounds", "25"},
                                                      {"protocol.exchanges_per_decision", "4"}}),
                            calibration),
                  30.0);
    EXPECT_NEAR(four.rms_m / one.rms_m, 0.5, 0.17);
}

TEST(Chain, TheFirstOfTwoTapsIsTheOneTimed) {
    const ScratchFolder folder;
    const auto taps = folder.write("room.csv", "delay_ns,re,im\n10,0.3,0\n410,0,0.95\n");
    const ChainRun run = run_chain(demo_with({{"air.link.0.taps_file", "'" + taps.string() + "'"},
                                              {"protocol.kind", "'cr-t'"},
                                              {"protocol.rounds", "2"}}));
    expect_accepted_at(run, 30.0 + kC * 10e-9, 4);
}

TEST(Chain, WifiCostsAvailabilityAndNeverAVerdict) {
    const auto recording = dataset("wifi/dot11n_6.5mbps.dat");
    if (!recording) {
        GTEST_SKIP() << kNoDatasets;
    }
    scenario::Scenario scenario =
        demo_with(blocked_and_relayed(10) + Settings{{"protocol.kind", "'b-tl'"},
                                                     {"protocol.rounds", "12"},
                                                     {"protocol.reply_delay_ms", "1"},
                                                     {"protocol.timeout_ms", "10"}});
    scenario.air.interference = {{*recording, "ci16_le", 20e6, 10.0}};
    scenario.changes = {{5, {{"air.interference.0.power_db", "22"}}},
                        {9, {{"air.interference.0.power_db", "40"}}}};
    std::array<int, 3> measured{};
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 24U);
    for (const Decision& decision : run.decisions) {
        EXPECT_NE(decision.verdict, Verdict::accept);
        if (decision.distance_m) {
            EXPECT_NEAR(*decision.distance_m, 30.0 + kC * 10e-9, 0.75);
            ++measured.at((decision.round - 1) / 4);
        }
    }
    EXPECT_EQ(measured[0], 8);
    EXPECT_LT(measured[2], 4);
}

}  // namespace
}  // namespace securend::testing
