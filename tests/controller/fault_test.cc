// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/controller/whole_chain.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace securend::testing {
namespace {

using air::FaultKind;
using protocol::Decision;
using protocol::Verdict;

/// A low rate, since most of a faulty run is waiting. Transmit reports come 100 ms late.
scenario::Scenario slow_pair(const Settings& settings) {
    return demo_with(Settings{{"radio.sample_rate", "5e6"},
                              {"protocol.tolerance_m", "2"},
                              {"node.alice.virtual.report_delay_ms", "100"},
                              {"node.bob.virtual.report_delay_ms", "100"},
                              {"node.bob.virtual.clock_ppm", "2.5"}} +
                     settings);
}

void expect_no_wrong_distance(const ChainRun& run, double path_m) {
    for (const Decision& decision : run.decisions) {
        EXPECT_EQ(decision.distance_m.has_value(), decision.verdict != Verdict::no_result);
        EXPECT_NEAR(decision.distance_m.value_or(path_m), path_m, 1.0)
            << "round " << decision.round;
    }
}

struct Case {
    std::string name;
    scenario::Fault fault;
    std::set<std::string> causes;
};

std::vector<Case> cases() {
    const auto fault = [](FaultKind kind, double after_ms, double duration_ms,
                          double amount_ns = 0) {
        return scenario::Fault{"", kind, 2, after_ms, duration_ms, amount_ns};
    };
    return {{"Overflow", fault(FaultKind::overflow, 12, 0.00013), {"overflow"}},
            {"LateBurst", fault(FaultKind::late_burst, 0, 1), {"late-burst"}},
            {"HeadlessBurst", fault(FaultKind::headless_burst, 0, 0.01), {"late-burst"}},
            {"Underflow", fault(FaultKind::underflow, 0, 0.01), {"underflow"}},
            {"StalledHost", fault(FaultKind::stalled_host, 5, 400), {"late-burst", "radio-silent"}},
            {"LostLock", fault(FaultKind::lost_lock, 12, 300), {"reference-unlocked"}},
            {"SmallStepForward",
             fault(FaultKind::time_jump, 8, 1, 100),
             {"overflow", "hardware-delay-changed"}},
            {"SmallStepBack",
             fault(FaultKind::time_jump, 8, 1, -100),
             {"time-jump", "hardware-delay-changed"}},
            {"HourForward", fault(FaultKind::time_jump, 8, 1, 3600e9), {"overflow", "late-burst"}},
            {"HourBack", fault(FaultKind::time_jump, 8, 1, -3600e9), {"time-jump"}},
            {"Vanish", fault(FaultKind::vanish, 8, 600), {"radio-silent"}}};
}

TEST(GroupRounds, AFaultCostsOnlyThePairsOfItsRadio) {
    scenario::Scenario scenario =
        slow_pair({{"protocol.group", "true"}, {"radio.ranging_chips", "512"}});
    scenario.nodes.push_back(scenario.nodes[0]);
    scenario.nodes[2].name = "carol";
    scenario.nodes[2].position_m[1] += 30.0;
    // A round without a fault follows each, or the next fault could pass while a radio recovers.
    scenario.protocol.rounds = 0;
    for (const Case& test : cases()) {
        scenario.air.faults.push_back(test.fault);
        scenario.air.faults.back().radio = "bob";
        scenario.air.faults.back().round = scenario.protocol.rounds + 1;
        scenario.protocol.rounds += 2;
    }
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 12 * cases().size());
    for (const Decision& decision : run.decisions) {
        if (decision.round % 2 == 1 && (decision.verifier == "bob" || decision.peer == "bob")) {
            const Case test = cases().at(decision.round / 2);
            EXPECT_TRUE(test.causes.contains(decision.reason))
                << test.name << ": " << decision.reason;
        } else {
            EXPECT_EQ(decision.reason, "ok") << decision.round;
        }
    }
}

TEST(UsbRadios, AreOutlivedAndTakenBackWhenTheyAreUnplugged) {
    scenario::Scenario scenario = slow_pair({{"node.alice.virtual", "{model = 'b210'}"},
                                             {"node.bob.virtual", "{model = 'b205mini'}"},
                                             {"protocol.rounds", "7"}});
    // Alice is away for a moment in round 2, and Bob for longer in round 4, and from round 7 on.
    scenario.air.faults = {{"alice", FaultKind::vanish, 2, 8, 1},
                           {"bob", FaultKind::vanish, 4, 8, 1200},
                           {"bob", FaultKind::vanish, 7, 8, 1e6}};
    const ChainRun run = run_chain(scenario);
    EXPECT_TRUE(run.summary.completed);
    ASSERT_EQ(run.decisions.size(), 14U);
    expect_no_wrong_distance(run, 30.0);
    for (const std::size_t round : {2, 4, 7}) {
        EXPECT_EQ(run.decisions[2 * round - 2].reason, "radio-silent") << round;
    }
    for (const std::size_t round : {1, 3, 6}) {
        EXPECT_EQ(run.decisions[2 * round - 1].reason, "ok") << round;
    }
}

TEST(GpsHoldover, VoidsBeaconsAndNoChallenge) {
    scenario::Scenario scenario = slow_pair({{"node.alice.virtual.clock", "gpsdo"},
                                             {"node.bob.virtual.clock", "gpsdo"},
                                             {"protocol.kind", "b-t"},
                                             {"radio.sample_rate", "2e6"},
                                             {"protocol.rounds", "8"}});
    scenario.changes = {
        {2, {{"node.bob.virtual.gps_has_fix", "false"}}},
        {7, {{"protocol.kind", "'cr-t'"}}},
        {8, {{"protocol.kind", "'b-t'"}, {"node.bob.virtual.gps_has_fix", "true"}}}};
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 16U);
    for (const Decision& decision : run.decisions) {
        if (decision.round == 5 || decision.round == 6) {
            EXPECT_EQ(decision.reason, "reference-unlocked") << decision.round;
        } else if (decision.round == 1 || decision.round >= 7) {
            EXPECT_EQ(decision.reason, "ok") << decision.round;
        }
    }
}

class Faults : public ::testing::TestWithParam<Case> {};

TEST_P(Faults, VoidTheExchangeWithTheirCauseAndALaterOneWorks) {
    std::optional<calibration::RadioCalibration> calibration;
    for (const std::string kind : {"cr-tl", "b-tl"}) {
        // The fault hits Alice in round 2 and Bob in round 4.
        scenario::Scenario scenario =
            slow_pair({{"protocol.kind", "'" + kind + "'"}, {"protocol.rounds", "5"}});
        scenario.air.faults = {GetParam().fault, GetParam().fault};
        scenario.air.faults[0].radio = "alice";
        scenario.air.faults[1].radio = "bob";
        scenario.air.faults[1].round = 4;
        const ChainRun run = run_chain(scenario, calibration);
        calibration = run.start.calibration;

        ASSERT_EQ(run.decisions.size(), 10U);
        expect_no_wrong_distance(run, 30.0);
        std::array<int, 6> voided{};
        for (const Decision& decision : run.decisions) {
            if (decision.verdict != Verdict::accept) {
                EXPECT_TRUE(GetParam().causes.contains(decision.reason))
                    << kind << " round " << decision.round << ": " << decision.reason;
                ++voided.at(decision.round);
            }
        }
        EXPECT_EQ(voided, (std::array{0, 0, 1, 0, 1, 0})) << kind;
    }
}

INSTANTIATE_TEST_SUITE_P(Radio, Faults, ::testing::ValuesIn(cases()),
                         [](const auto& test) { return test.param.name; });

TEST(Fault, AChangedHardwareDelayVoidsEveryExchangeEvenWhereItWouldHideARelay) {
    for (const auto& [kind, change_ns] : {std::pair{"'cr-tl'", -80.0}, {"'b-tl'", -40.0}}) {
        scenario::Scenario scenario = slow_pair(
            blocked_and_relayed(40) + Settings{{"protocol.kind", kind}, {"protocol.rounds", "2"}});
        scenario.air.faults = {{"bob", FaultKind::hardware_delay, 0, 0, 1, change_ns}};
        const ChainRun run = run_chain(scenario);
        ASSERT_EQ(run.decisions.size(), 4U);
        for (const Decision& decision : run.decisions) {
            EXPECT_EQ(decision.reason, "hardware-delay-changed");
        }
    }
}

TEST(Fault, AnOffsetPpsVoidsBeaconsAndLeavesChallengesAlone) {
    scenario::Scenario scenario = slow_pair({{"protocol.kind", "'b-t'"}, {"protocol.rounds", "2"}});
    scenario.air.faults = {{"bob", FaultKind::pps_offset, 0, 0, 1, 100}};
    scenario.changes = {{2, {{"protocol.kind", "'cr-tl'"}}}};
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 4U);
    expect_no_wrong_distance(run, 30.0);
    for (const Decision& decision : run.decisions) {
        EXPECT_EQ(decision.reason, decision.round == 1 ? "clocks-disagree" : "ok");
    }
}

TEST(Fault, TheOthersGoOnWithoutARadioThatIsGoneForGood) {
    scenario::Scenario scenario =
        slow_pair({{"protocol.kind", "'b-tl'"}, {"protocol.rounds", "3"}});
    scenario.nodes.push_back(scenario.nodes[0]);
    scenario.nodes[2].name = "carol";
    scenario.nodes[2].position_m = {0, 40, 1};
    scenario.air.faults = {{"carol", FaultKind::vanish, 2, 0, 1e9}};
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 18U);
    for (const Decision& decision : run.decisions) {
        const bool touched =
            decision.round > 1 && (decision.verifier == "carol" || decision.peer == "carol");
        EXPECT_EQ(decision.reason, touched ? "radio-silent" : "ok");
    }
}

TEST(Fault, ARelayCountsABurstThatItsRadioFoundLateOnce) {
    scenario::Scenario scenario = demo_with(blocked_and_relayed(5e6) + sdr_relay() +
                                            Settings{{"radio.sample_rate", "5e6"},
                                                     {"protocol.kind", "'b-t'"},
                                                     {"protocol.rounds", "3"}});
    scenario.air.faults = {{"mallory-2", FaultKind::late_burst, 2, 0, 1}};
    const ChainRun run = run_chain(scenario);
    // Two beacons a round.
    EXPECT_EQ(run.summary.relays.at(0).carried, 6U);
    EXPECT_EQ(run.summary.relays.at(0).late, 1U);
    EXPECT_EQ(std::ranges::count(run.decisions, Verdict::reject, &Decision::verdict), 5);
}

TEST(Fault, AReferenceThatIsNotWiredIsNamedAtBringUp) {
    try {
        controller::open_radios(
            demo_with({{"node.bob.clock", "shared"}, {"node.bob.virtual.clock", "free"}}),
            controller::Purpose::run);
        FAIL() << "it came up";
    } catch (const std::runtime_error& error) {
        EXPECT_TRUE(std::string(error.what())
                        .starts_with("the radio of bob does not lock to its external reference"))
            << error.what();
    }
}

TEST(Soak, RandomFaultsNeverLetARelayThrough) {
    scenario::Scenario scenario =
        demo_with(blocked_and_relayed(40) + Settings{{"radio.sample_rate", "5e6"},
                                                     {"protocol.reply_delay_ms", "3"},
                                                     {"protocol.timeout_ms", "40"},
                                                     {"node.bob.virtual.clock_ppm", "2.5"},
                                                     {"air.random_faults_per_s", "15"},
                                                     {"protocol.rounds", "150"}});
    scenario.changes = {{76, {{"protocol.kind", "'b-tl'"}}}};
    const ChainRun run = run_chain(scenario);
    ASSERT_EQ(run.decisions.size(), 300U);
    expect_no_wrong_distance(run, 30.0 + kC * 40e-9);
    EXPECT_EQ(std::ranges::count(run.decisions, Verdict::accept, &Decision::verdict), 0);
    for (const Decision& decision : run.decisions) {
        EXPECT_TRUE(decision.distance_m || protocol::is_radio_fault(decision.reason))
            << "round " << decision.round << ": " << decision.reason;
    }
    EXPECT_GT(std::ranges::count(run.decisions, Verdict::no_result, &Decision::verdict), 20);
    EXPECT_GT(std::ranges::count(run.decisions, Verdict::reject, &Decision::verdict), 150);
}

}  // namespace
}  // namespace securend::testing
