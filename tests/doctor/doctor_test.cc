// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/doctor/doctor.h"

#include "analysis/doctor/findings.h"
#include "controller/testbed/radio_error.h"
#include "tests/controller/whole_chain.h"
#include "tests/support/program.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using doctor::Finding;
using doctor::Status;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

const std::atomic<bool> kNever{false};

/// Fewer samples than the demo has, for speed.
scenario::Scenario quick(const Settings& settings) {
    return demo_with(Settings{{"protocol.reply_delay_ms", "2"}, {"radio.sample_rate", "12.5e6"}} +
                     settings);
}

Settings fault(const std::string& fields) {
    return {{"air.fault", "[{radio = \"bob\", " + fields + "}]"}};
}

struct Report {
    explicit Report(const scenario::Scenario& scenario,
                    const controller::OpenTappedTestbed& open = controller::open_tapped_radios)
        : findings(doctor::examine(scenario, open, [](const auto&...) {}, kNever)) {
        for (const Finding& finding : findings) {
            if (finding.status == Status::problem) {
                problems.push_back(finding.check + ":" + finding.subject);
                EXPECT_FALSE(finding.remedy.empty()) << finding.text;
            }
        }
    }

    const Finding& at(const std::string& check, const std::string& subject = "") const {
        return findings.at(std::ranges::find_if(findings,
                                                [&](const Finding& finding) {
                                                    return finding.check == check &&
                                                           finding.subject == subject;
                                                }) -
                           findings.begin());
    }

    std::vector<Finding> findings;
    std::vector<std::string> problems;
};

TEST(Doctor, ReportsTheDroopOfAnOddDivisorAndNamesFlatterRates) {
    const Report report(quick({{"radio.sample_rate", "40e6"},
                               {"node.alice.virtual.realistic", "true"},
                               {"node.bob.virtual.realistic", "true"}}));
    EXPECT_THAT(report.problems, ElementsAre("passband:bob to alice", "passband:alice to bob"));
    const Finding& passband = report.at("passband", "alice to bob");
    // Two fourth-order CICs of ratio 5 lose 7.0 dB at a quarter of their rate.
    EXPECT_NEAR(passband.figures.at("droop_db"), 7.0, 0.5);
    EXPECT_THAT(passband.remedy, HasSubstr("50e6 or 25e6"));
}

TEST(Doctor, FindsAHealthyBenchWell) {
    const Report report(quick({}));
    for (const Finding& finding : report.findings) {
        EXPECT_EQ(finding.status, Status::ok) << finding.text;
    }
    EXPECT_NEAR(report.at("signal", "alice to bob").figures.at("snr_db"), 20, 1.5);
    EXPECT_NEAR(report.at("rate", "bob").figures.at("delivered_hz"), 12.5e6, 1e3);
    EXPECT_NEAR(report.at("clocks", "alice and bob").figures.at("offset_ns"), 0, 0.5);
    EXPECT_LT(report.at("reply-delay").figures.at("smallest_safe_ms"), 2);
    EXPECT_THAT(report.at("reply-delay").text, HasSubstr("virtual air waits"));
}

TEST(Doctor, BlamesASlowStreamOnTheHostUnlessItIsARehearsal) {
    const auto judge = [](std::uint64_t gaps, doctor::Radios kind) {
        doctor::StreamReading stream;
        stream.samples = 5'000'000;
        stream.gaps = gaps;
        return doctor::judge_rate("bob", 25e6, stream, 1.0, kind);
    };
    EXPECT_EQ(judge(0, doctor::Radios::real).status, Status::problem);
    EXPECT_THAT(judge(0, doctor::Radios::real).text, HasSubstr("only 20% of its rate"));
    EXPECT_EQ(judge(0, doctor::Radios::rehearsed).status, Status::skipped);
    EXPECT_EQ(judge(1, doctor::Radios::rehearsed).status, Status::problem);
}

TEST(Doctor, TriesTheUsersTimeOut) {
    const Settings late_reports{{"node.bob.virtual.report_delay_ms", "100"}};
    const Report report(quick(late_reports + Settings{{"protocol.timeout_ms", "60"}}));
    EXPECT_THAT(report.at("device", "bob").text, HasSubstr("not confirmed in time"));
}

TEST(Doctor, GoesOnWithoutAReference) {
    const Report report(quick({{"node.bob.clock", "shared"},
                               {"node.bob.virtual.clock", "free"},
                               {"protocol.kind", "b-tl"}}));
    EXPECT_THAT(report.problems, ElementsAre("lock:bob"));
    EXPECT_EQ(report.at("signal", "bob to alice").status, Status::ok);
}

TEST(Doctor, GoesOnWithoutAPps) {
    // The virtual air has no way to unplug the PPS alone.
    const Report report(
        quick({}), [](const scenario::Scenario& bench, auto purpose, const auto& listen) {
            if (bench.nodes[1].device.reference() != air::ClockKind::free) {
                throw controller::RadioError(
                    {"bob", controller::RadioFailure::Step::pps, "no PPS", "plug it in"});
            }
            return controller::open_tapped_radios(bench, purpose, listen);
        });
    EXPECT_THAT(report.problems, ElementsAre("pps:bob"));
    EXPECT_EQ(report.at("loopback", "bob").status, Status::ok);
}

TEST(Doctor, GoesOnWithoutARadio) {
    for (const Settings& cause : {fault(R"(kind = "vanish", round = 0, duration_ms = 1e6)"),
                                  Settings{{"node.bob.rx_gain_db", "70"}}}) {
        const Report report(quick(cause));
        EXPECT_THAT(report.problems, ElementsAre("device:bob"));
        EXPECT_EQ(report.at("rate", "alice").status, Status::ok);
    }
}

TEST(Doctor, NamesFaultsThatComeLater) {
    EXPECT_THAT(Report(quick(fault(R"(kind = "lost-lock", duration_ms = 5)") +
                             Settings{{"protocol.tolerance_m", "30"}}))
                    .problems,
                ElementsAre("lock:bob"));
    EXPECT_THAT(Report(quick(free_clocks() + fault(R"(kind = "overflow")"))).problems,
                ElementsAre("rate:bob"));
    EXPECT_THAT(
        Report(quick(free_clocks() + fault(R"(kind = "vanish", duration_ms = 400)"))).problems,
        ElementsAre("device:bob", "rate:bob"));
}

TEST(Doctor, FindsALongerReplyDelayForASlowHost) {
    const Report report(quick(free_clocks() + fault(R"(kind = "stalled-host", duration_ms = 8)")));
    EXPECT_THAT(report.problems, ElementsAre("reply-delay:"));
    EXPECT_EQ(report.at("reply-delay").figures.at("smallest_safe_ms"), 4);
}

TEST(Doctor, TellsWhichDirectionIsDeaf) {
    const Report report(quick({{"air.link.0.up", "false"}, {"air.link.0.both_ways", "false"}}));
    EXPECT_THAT(report.problems, ElementsAre("signal:alice to bob", "signal:bob to alice"));
    EXPECT_THAT(report.at("signal", "alice to bob").text, HasSubstr("bob hears nothing"));
    EXPECT_THAT(report.at("signal", "bob to alice").text, HasSubstr("alice answers"));
}

TEST(Doctor, FindsAWeakSignal) {
    const Report report(quick(free_clocks() + Settings{{"air.snr_db", "1"}}));
    EXPECT_THAT(report.problems, ElementsAre("signal:alice to bob", "signal:bob to alice"));
    EXPECT_THAT(report.at("signal", "alice to bob").text, HasSubstr("weak"));
}

TEST(Doctor, FindsClipping) {
    scenario::Scenario loud = quick(free_clocks() + Settings{{"node.bob.position_m.0", "1"},
                                                             {"node.bob.rx_gain_db", "31"},
                                                             {"node.alice.rx_gain_db", "0"},
                                                             {"radio.tx_gain_db", "16"}});
    loud.air.snr_db.reset();
    const Report report(loud);
    EXPECT_EQ(report.at("clipping", "bob").status, Status::problem);
    EXPECT_EQ(report.at("clipping", "alice").status, Status::ok);
}

TEST(Doctor, MeasuresAChangedDelay) {
    const Report report(
        quick(free_clocks() + fault(R"(kind = "hardware-delay", round = 0, amount_ns = -30)")));
    EXPECT_THAT(report.problems, ElementsAre("loopback:bob"));
    EXPECT_NEAR(report.at("loopback", "bob").figures.at("change_ns"), -30, 0.5);
}

TEST(Doctor, MeasuresAnOffsetBetweenClocks) {
    const Report report(quick(fault(R"(kind = "pps-offset", round = 0, amount_ns = 100)")));
    EXPECT_THAT(report.problems, ElementsAre("clocks:alice and bob"));
    // An edge that is latched late starts the clock late.
    EXPECT_NEAR(report.at("clocks", "alice and bob").figures.at("offset_ns"), -100, 0.5);
}

TEST(Doctor, ComparesTheCalibrationWithTheSettings) {
    const ScratchFolder folder;
    scenario::Scenario scenario = quick(free_clocks());
    scenario.calibration = folder.write(
        "cal.json", to_json(*controller::calibrate_radios(
                        scenario, controller::open_radios, {{protocol::Method::double_sided}, 16},
                        [](const auto&...) {}, kNever)));
    const std::string file = folder.write("s.toml", to_toml(scenario));
    const ProgramResult well = run_securend({"doctor", file});
    EXPECT_EQ(well.exit_code, 0);
    EXPECT_THAT(well.out, HasSubstr("All is well"));
    const ProgramResult ill =
        run_securend({"doctor", file, "--json", "--set", "node.bob.rx_gain_db=3"});
    EXPECT_EQ(ill.exit_code, 1);
    EXPECT_THAT(ill.out, HasSubstr("rx_gain_db of bob is 3"));
    EXPECT_THAT(ill.out, HasSubstr(R"("ok": false)"));

    folder.write("cal.json", "{");
    EXPECT_THAT(Report(scenario).problems, ElementsAre("calibration:"));
}

TEST(BringUp, EveryModelComesUpAndRanges) {
    for (const char* model : {"b205mini", "b210", "n210", "x310", "n310", "x410"}) {
        // A B205mini has one input for 10 MHz and PPS, and no GPSDO.
        const std::vector<std::string> clocks = model == std::string("b205mini")
                                                    ? std::vector<std::string>{"free"}
                                                    : std::vector<std::string>{"shared", "gpsdo"};
        for (const std::string& clock : clocks) {
            const std::string radio =
                "{model = \"" + std::string(model) + "\", clock = \"" + clock + "\"}";
            const scenario::Scenario scenario =
                quick({{"node.alice.virtual", radio},
                       {"node.bob.virtual", radio},
                       {"protocol.kind", clock == "shared" ? "b-tl" : "cr-tl"},
                       {"protocol.rounds", "1"}});
            // Calibrated at another distance, so that the range is not just what was fitted.
            const auto calibration = controller::calibrate_radios(
                scenario::with_settings(scenario, {{"node.bob.position_m.0", "7"}}),
                controller::open_radios, {{scenario.policy().method()}, 16}, [](const auto&...) {},
                kNever);
            const ChainRun run = run_chain(scenario, calibration);
            ASSERT_EQ(run.decisions.size(), 2) << radio;
            for (const protocol::Decision& decision : run.decisions) {
                EXPECT_EQ(decision.reason, "ok") << radio;
                EXPECT_NEAR(decision.distance_m.value_or(0), 30, 0.3) << radio;
            }
        }
    }
}

TEST(BringUp, RefusesAReferenceThatAModelCannotTake) {
    const Report report(quick({{"node.bob.virtual.model", "b205mini"}}));
    EXPECT_THAT(report.problems, ElementsAre("lock:bob"));
    EXPECT_THAT(report.at("lock", "bob").text, HasSubstr("cannot take both clock and time"));
}

/// A scenario for hardware, on virtual radios.
scenario::Scenario rehearsal(const std::string& name, const std::string& model) {
    scenario::Scenario scenario =
        scenario::load_scenario(SECUREND_SCENARIOS "/hardware/" + name + ".toml");
    EXPECT_FALSE(scenario.is_virtual());
    const auto replace = [&](scenario::Device& device) {
        device.simulated = {.model = model, .clock = device.reference()};
        device.args = "type=virtual";
    };
    for (scenario::Node& node : scenario.nodes) {
        replace(node.device);
    }
    for (scenario::Relay& relay : scenario.relays) {
        replace(relay.ends[0].device);
        replace(relay.ends[1].device);
    }
    return scenario;
}

TEST(HardwareScenarios, PassTheDoctorOnVirtualRadios) {
    EXPECT_THAT(Report(rehearsal("b210-cable", "b210")).problems, IsEmpty());
    EXPECT_THAT(Report(rehearsal("x310-shared-reference", "x310")).problems, IsEmpty());
    EXPECT_THAT(Report(rehearsal("sdr-relay-over-the-air", "b210")).problems, IsEmpty());
}

TEST(HardwareScenarios, TheRelayFoolsNaiveAndNotCrT) {
    const ChainRun run = run_chain(
        scenario::with_settings(rehearsal("sdr-relay-over-the-air", "b210"),
                                {{"relay.mallory.enabled", "true"},
                                 {"air.link", R"([{from = "alice", to = "bob", up = false}])"},
                                 {"protocol.rounds", "2"},
                                 {"change.0.round", "2"}}));
    std::vector<std::string> reasons;
    std::ranges::transform(run.decisions, std::back_inserter(reasons), &protocol::Decision::reason);
    EXPECT_THAT(reasons, ElementsAre("ok", "ok", "beyond-range", "beyond-range"));
}

}  // namespace
}  // namespace securend::testing
