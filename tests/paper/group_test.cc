// SPDX-License-Identifier: GPL-3.0-or-later
// These tests run group rounds on the burst engine, with their guarantee, forecast and audit.
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/experiment.h"
#include "controller/scenario/checks.h"
#include "controller/scenario/scenario_file.h"
#include "tests/paper/random_settings.h"
#include "tests/paper/trial.h"

#include <gmock/gmock.h>

#include <cmath>

namespace securend::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

/// The nodes stand on a spiral, with free clocks. A short ranging field makes each frame cheap.
scenario::Scenario group_of(std::size_t count) {
    scenario::Scenario group;
    group.radio.waveform.ranging_chips = 256;
    group.protocol = {.rounds = 1, .group = true};
    group.air.snr_db = 20.0;
    for (std::size_t i = 0; i < count; ++i) {
        const auto number = static_cast<double>(i);
        group.nodes.push_back(
            {"n" + std::to_string(i),
             {(5 + number) * std::cos(number), (5 + number) * std::sin(number), 1.0},
             {.args = "type=virtual",
              .simulated = scenario::VirtualRadio{.clock_ppm = 10 * std::sin(3 * number)}}});
    }
    return group;
}

/// A wall stands between n0 and n1, and a relay with an end at each joins them.
scenario::Scenario relayed_group(double delay_ns) {
    scenario::Scenario group = group_of(4);
    group.protocol.tolerance_m = 1.0;
    group.air.links = {{.from = "n0", .to = "n1", .up = false}};
    group.relays = {
        {.name = "mallory",
         .delay_ns = delay_ns,
         .ends = {{group.nodes[0].position_m, {"n0"}}, {group.nodes[1].position_m, {"n1"}}}}};
    return group;
}

double rms_error_m(const scenario::Scenario& group, const Trial& trial) {
    double sum_m2 = 0.0;
    for (const protocol::Decision& decision : trial.decisions) {
        sum_m2 +=
            std::pow(decision.distance_m.value() -
                         protocol::distance_between(group.node_named(decision.verifier).position_m,
                                                    group.node_named(decision.peer).position_m),
                     2);
    }
    return std::sqrt(sum_m2 / static_cast<double>(trial.decisions.size()));
}

TEST(Group, RangesAsWellAsPairsDoWithRadiosThatWereCalibratedInPieces) {
    scenario::Scenario group = group_of(12);
    ASSERT_TRUE(controller::is_calibrated_in_pieces(controller::virtual_bench_of(group)));
    const calibration::RadioCalibration calibration = calibration_for(group);
    group.protocol.rounds = 2;
    const Trial trial = run_trial(group, calibration);
    ASSERT_EQ(trial.decisions.size(), 2U * 12U * 11U);
    EXPECT_THAT(findings_of(trial.report), IsEmpty());
    EXPECT_EQ(std::ranges::count(trial.events, "Bcast", &controller::TraceEvent::type), 2 * 12 * 5);

    group.protocol = {.rounds = 1};
    controller::Experiment pairwise(group, controller::open_burst_testbed);
    pairwise.use_calibration(calibration);
    double sum_m2 = 0.0;
    for (const controller::Tally& tally : pairwise.run({}, std::atomic<bool>(false)).tallies) {
        sum_m2 += std::pow(tally.mean_distance_m - protocol::distance_between(
                                                       group.node_named(tally.verifier).position_m,
                                                       group.node_named(tally.peer).position_m),
                           2);
    }
    const double pairwise_m = std::sqrt(sum_m2 / (12 * 11));
    EXPECT_LT(rms_error_m(group, trial), 1.5 * pairwise_m);
    // Most of these pairs were never on the bench, and the calibrated error must cover them too.
    EXPECT_LT(pairwise_m, 1.1 * calibration.methods.at("double-sided").rms_error_m);
}

TEST(Group, TheGuaranteeTheForecastAndTheRunAgreeOnARelay) {
    const calibration::RadioCalibration calibration = calibration_for(relayed_group(0));
    const controller::Guarantee stated = controller::guarantee_of(relayed_group(0), {&calibration});
    const double slack_ns =
        (1.0 + stated.measurement_error_m + stated.setting_error_m) / 0.299792458;
    EXPECT_NEAR(stated.forwarding.value().any_frame_s * 1e9, 2.0 * slack_ns, 1e-6);

    for (const bool one_way : {false, true}) {
        for (const double delay_ns : {1.0, 2.02 * slack_ns}) {
            scenario::Scenario group = relayed_group(delay_ns);
            group.air.links[0].both_ways = !one_way;
            group.relays[0].one_way = one_way;
            const bool is_fooled = delay_ns == 1.0;
            const controller::Forecast expected = controller::forecast(group, &calibration);
            EXPECT_EQ(expected.guarantee.nd1, !is_fooled);
            EXPECT_EQ(name_of(expected.links[0].outcome), is_fooled ? "accept" : "reject");
            const Trial trial = run_trial(group, calibration);
            EXPECT_EQ(trial.verdicts("n0", "n1") + trial.verdicts("n1", "n0"),
                      is_fooled ? "AA" : "RR");
            EXPECT_NEAR(trial.decisions[0].distance_m.value(), expected.links[0].distance_m.value(),
                        0.2);
            EXPECT_EQ(findings_of(trial.report),
                      is_fooled ? std::vector<std::string>{"ND1 cr-tl: no-tolerance"}
                                : std::vector<std::string>());
        }
    }
}

TEST(Group, ARelayThatTampersWithWholeFramesFoolsNotEvenNaiveAndBreaksNoRule) {
    const calibration::RadioCalibration calibration = calibration_for(relayed_group(0));
    for (const scenario::Tactic tactic : {scenario::Tactic::replay, scenario::Tactic::drop}) {
        for (const char* frame : {"first-pass", "second-pass", "report"}) {
            scenario::Scenario group = relayed_group(10);
            group.protocol.kind = "naive";
            group.protocol.rounds = 2;
            group.relays[0].attack = {.tactic = tactic, .frames = {frame}};
            const Trial trial = run_trial(group, calibration);
            EXPECT_EQ(trial.verdicts("n0", "n1") + trial.verdicts("n0", "n2"), "NNAA") << frame;
            EXPECT_THAT(findings_of(trial.report), IsEmpty()) << frame;
        }
    }
}

TEST(Group, TheAuditFindsEachRuleThatIsBroken) {
    using audit::Event;
    using enum audit::Message::Type;
    scenario::Scenario group = relayed_group(500);
    group.protocol.exchanges_per_decision = 2;
    const Trial good = run_trial(group, calibration_for(group, 8));
    EXPECT_THAT(findings_of(good.report), IsEmpty());
    for (const audit::RuleResult& rule : good.report.rules) {
        EXPECT_GT(rule.checked, 0U) << rule.rule;
    }
    // Each change is made to the first such event of n2.
    const auto findings_after = [&](Event::Type type, audit::Message::Type frame,
                                    const auto& change) {
        audit::Trace trace = good.trace;
        const auto event = std::ranges::find_if(trace.events, [&](const Event& one) {
            return one.node == 2 && one.type == type &&
                   (frame == unknown || trace.messages[one.message].type == frame);
        });
        change(trace, event);
        return findings_of(audit_trace(trace));
    };
    const auto remove = [](audit::Trace& trace, auto event) { trace.events.erase(event); };
    EXPECT_THAT(findings_after(Event::Type::bcast, second_pass, remove), Contains("P1 cr-tl: bug"));
    EXPECT_THAT(findings_after(Event::Type::bcast, report, remove), Contains("P2 cr-tl: bug"));
    EXPECT_THAT(findings_after(Event::Type::neighbor, unknown, remove), Contains("P4 cr-tl: bug"));
    EXPECT_THAT(findings_after(Event::Type::receive, report, remove), Contains("S2: link-up"));
    EXPECT_THAT(findings_after(Event::Type::receive, report, remove), Contains("P5 cr-tl: bug"));
    using Report = audit::Message;
    for (const auto falsify :
         {+[](Report& one) { one.entries[0].arrivals_s[1] -= 1e-10; },
          +[](Report& one) { one.entries[0].heard[0] ^= 1U; },
          +[](Report& one) { one.sent[0] ^= 1U; }, +[](Report& one) { one.period_s += 1e-10; }}) {
        EXPECT_THAT(findings_after(Event::Type::bcast, report,
                                   [&](audit::Trace& trace, auto event) {
                                       falsify(trace.messages[event->message]);
                                   }),
                    Contains("P3 cr-tl: bug"));
    }
    // An outer frame may weigh nothing, so a link that is declared at one is not justified.
    EXPECT_THAT(
        findings_after(Event::Type::neighbor, unknown,
                       [](audit::Trace& trace, auto event) {
                           event->at =
                               event->at +
                               std::ranges::find(trace.messages, report, &Report::type)->period_s;
                       }),
        ElementsAre("P5 cr-tl: bug"));
}

TEST(Group, NoRandomSettingIsGuaranteedAndFooled) {
    SettingDrawer drawer(32, true);
    const Census census = run_random_settings(drawer, 0, 150, 1);
    EXPECT_EQ(census.fooled + census.unexplained, 0U) << census.complaints;
    // The settings are hard enough for the property to fail.
    EXPECT_GT(census.attacked, 70U);
    EXPECT_LT(census.least_margins[0], 1.5);
}

TEST(Group, ARoundThatOutlastsTheNeighborsGetsAWarningWithARemedy) {
    scenario::Scenario group = group_of(20);
    EXPECT_EQ(scenario::lifetime_warning(group, scenario::usual_round_s(group)), "");
    group.protocol.group = false;
    EXPECT_NEAR(scenario::usual_round_s(group), 20 * 19 * 4 * 0.01, 1e-9);
    EXPECT_THAT(
        scenario::lifetime_warning(group, scenario::usual_round_s(group)),
        HasSubstr("set protocol.group = true, or raise protocol.neighbor_lifetime_s to 31"));

    // Here only the time-outs of the link that is down make the round too long.
    group = group_of(2);
    group.protocol = {.rounds = 1, .neighbor_lifetime_s = 0.2};
    const calibration::RadioCalibration calibration = calibration_for(group, 8);
    for (const bool up : {true, false}) {
        group.air.links = {{.from = "n0", .to = "n1", .up = up}};
        controller::Experiment experiment(group, controller::open_burst_testbed);
        experiment.use_calibration(calibration);
        EXPECT_EQ(experiment.run({}, std::atomic<bool>(false)).stages.at(0).warnings.size(),
                  up ? 0U : 1U);
    }
}

TEST(Group, SettingsThatCannotWorkAreRefused) {
    for (const auto& [setting, cause] :
         std::map<std::string, std::string>{{"protocol.double_sided=false", "always double-sided"},
                                            {"protocol.slot_ms=0.3", "frames would overlap"},
                                            {"radio.hop_span_hz=80e6", "stays on one carrier"}}) {
        EXPECT_THAT([&] { with_settings(group_of(3), {scenario::parse_setting(setting)}); },
                    ::testing::ThrowsMessage<InputError>(HasSubstr(cause)));
    }
}

}  // namespace
}  // namespace securend::testing
