// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/audit.h"
#include "analysis/report/report.h"
#include "analysis/survey/guided_survey.h"
#include "results/run-folder/run_folder.h"
#include "tests/calibration/even_log.h"
#include "tests/support/program.h"
#include "tests/sweep/burst_runs.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <random>

namespace securend::survey {
namespace {

namespace fs = std::filesystem;
using calibration::RadioCalibration;
using protocol::Verdict;
using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;
using Settings = std::vector<std::string>;

/// One sample at 25 MS/s is this long.
constexpr double kSample_m = 11.9917;

const RadioCalibration& bench() {
    static const RadioCalibration calibration = testing::calibrated(testing::two_nodes());
    return calibration;
}

/// Gives the two nodes with the tolerance left to the calibration.
scenario::Scenario placed(Settings settings, const std::string& more = "") {
    settings.insert(settings.begin(), "protocol={kind=\"cr-tl\", reply_delay_ms=2.0, rounds=2}");
    return testing::two_nodes(settings, more);
}

class Survey : public ::testing::Test {
protected:
    fs::path run(const scenario::Scenario& scenario,
                 const std::optional<RadioCalibration>& calibration = bench()) {
        fs::path folder = folder_ / fmt::format("runs/{:02}", ++runs_);
        controller::Experiment experiment(scenario, controller::open_burst_testbed);
        if (calibration) {
            experiment.use_calibration(*calibration);
        }
        results::RunFolder record(folder, IfExists::refuse, {});
        summary_ = experiment.run({&record}, testing::kNeverStop);
        return folder;
    }

    /// Surveys placements whose paths are 1, 2, 3 m and so on longer than the straight line.
    SiteSurvey survey_of_detours(int count) {
        SiteSurvey survey({.false_reject = 0.4});
        for (int detour_m = 1; detour_m <= count; ++detour_m) {
            survey.add(run(placed({fmt::format("air.link.0.nlos_m={}", detour_m)})));
        }
        return survey;
    }

    testing::ScratchFolder folder_;
    controller::RunSummary summary_;
    int runs_ = 0;
};

std::size_t accepts_in(const scenario::Scenario& scenario, const RadioCalibration& calibration) {
    return static_cast<std::size_t>(std::ranges::count(testing::decisions_of(scenario, calibration),
                                                       Verdict::accept,
                                                       &protocol::Decision::verdict));
}

TEST_F(Survey, WidensOnlyTheLongSideAndLeavesTheDelaysAlone) {
    const RadioCalibration site = survey_of_detours(8).calibration();
    // Eight placements show 25% at 90% confidence, within the long side's 30%, and need no model.
    EXPECT_NEAR(site.site->long_m, 8.0, 0.05);
    EXPECT_FALSE(site.site->extrapolated);
    EXPECT_EQ(site.radios[0].tx_delay_ns, bench().radios[0].tx_delay_ns);
    EXPECT_EQ(site.methods.at("double-sided").rms_error_m,
              bench().methods.at("double-sided").rms_error_m);

    EXPECT_EQ(accepts_in(placed({}), site), 4U);
    EXPECT_EQ(accepts_in(placed({"air.link.0.nlos_m=7.8"}), site), 4U);
    EXPECT_EQ(accepts_in(placed({"air.link.0.nlos_m=8.2"}), site), 0U);
    EXPECT_NEAR(*testing::decisions_of(placed({}), site).front().distance_m, 30.0, 0.05);

    // Bob claims to stand 6 m farther than he does, which only a band with equal sides accepts.
    const Settings lie{"node.bob.errors.location_m=[6, 0, 0]"};
    const fs::path folder = run(placed(lie), site);
    EXPECT_EQ(summary_.tallies.front().reasons.at("shorter-than-locations"), 2U);
    EXPECT_EQ(accepts_in(placed({lie[0], "protocol.tolerance_m=8"}), site), 4U);
    EXPECT_EQ(accepts_in(scenario::load_scenario(folder / "scenario.toml"), site), 0U);
    EXPECT_TRUE(audit::audit_run(run(placed({"air.link.0.nlos_m=7"}), site)).holds());
}

TEST_F(Survey, TooFewPlacementsThatHopAllowForWhatTheSpanCannotResolve) {
    const scenario::Scenario pair = placed({"radio.hop_span_hz=40e6"});
    const RadioCalibration radios = testing::calibrated(pair, 16);
    SiteSurvey survey({.false_reject = 0.45});
    const auto add_at = [&](int x_m) {
        survey.add(
            run(placed({"radio.hop_span_hz=40e6", fmt::format("node.bob.position_m.0={}", x_m)}),
                radios));
    };
    add_at(10);
    add_at(11);
    EXPECT_NEAR(survey.calibration().site->long_m, 299792458 / 40e6, 1e-6);
    add_at(12);
    add_at(13);
    ASSERT_TRUE(survey.has_enough());
    EXPECT_LT(survey.calibration().site->long_m, 0.2);
}

TEST_F(Survey, StatesTheRelayThatSharesNoneOfTheLateness) {
    const RadioCalibration site = survey_of_detours(8).calibration();
    const auto caught =
        std::ranges::find(site.caught, "cr-tl", &calibration::CaughtRelay::protocol);
    ASSERT_NE(caught, site.caught.end());
    // A relay may hide behind the long side, and behind a room that reads 0.4 samples early.
    EXPECT_NEAR(caught->every_frame_ns * testing::kMetresPerNs, 8.0 + 0.4 * kSample_m, 0.15);

    const auto relayed = [](double delay_ns) {
        return placed({"air.link.0.up=false", "relay.mallory.enabled=true",
                       fmt::format("relay.mallory.delay_ns={}", delay_ns)});
    };
    run(relayed(caught->every_frame_ns), site);
    EXPECT_EQ(summary_.tallies.front().reasons.at("longer-than-locations"), 2U);
    EXPECT_NEAR(1e9 * summary_.stages.front().guarantee.forwarding.value().every_frame_s,
                caught->every_frame_ns, 1e-6);
    EXPECT_EQ(accepts_in(relayed(25), site), 4U);
}

TEST_F(Survey, RefusesRunsThatAreNotHonest) {
    const auto refused = [&](const Settings& settings, const char* cause) {
        const fs::path folder = run(placed(settings));
        EXPECT_THAT([&] { SiteSurvey({}).add(folder); },
                    ThrowsMessage<InputError>(AllOf(HasSubstr(folder.string()), HasSubstr(cause))));
    };
    refused({"relay.mallory.enabled=true"}, "the relay mallory is on");
    refused({"air.jammer.power_db=-20"}, "a jammer is on");
    refused({"node.bob.insider.early_ns=5"}, "bob is an insider");
    refused({"node.bob.virtual.velocity_m_s=[1, 0, 0]"}, "bob moves");
    refused({"node.bob.position_error_m=3"}, "the position of bob");
    refused({"air.seed=2"}, "no calibration that fitted");
    EXPECT_THAT(obstacle_to_survey(placed({"air.random_faults_per_s=1"})), HasSubstr("faults"));
    EXPECT_THAT(obstacle_to_survey(placed({"protocol.double_sided=false"})), HasSubstr("clocks"));

    SiteSurvey survey = survey_of_detours(1);
    const fs::path slower = run(placed({"radio.sample_rate=10e6"}), std::nullopt);
    EXPECT_THAT([&] { survey.add(slower); }, ThrowsMessage<InputError>(HasSubstr("sample_rate")));
    EXPECT_THROW(survey.add(folder_ / "nothing"), InputError);
}

TEST_F(Survey, SaysWhatItLeavesOutAndWhatStandsApart) {
    SiteSurvey survey({.false_reject = 0.4});
    survey.add(run(placed({"protocol.rounds=4"},
                          "[[change]]\nround = 3\n\"relay.mallory.enabled\" = true\n"
                          "\"air.link.0.up\" = false\n")));
    ASSERT_EQ(survey.placements().size(), 1U);
    EXPECT_THAT(survey.placements()[0].errors_m,
                AllOf(::testing::SizeIs(4), ::testing::Each(::testing::DoubleNear(0, 0.05))));

    // Nobody declares a relay on real radios, where it looks like a detour.
    survey.add(run(placed({"air.link.0.nlos_m=30"})));
    survey.add(run(placed({"air.link.0.up=false"})));
    const fs::path moved = run(placed({"air.link.0.nlos_m=5"}));
    std::string decisions = testing::content_of(moved / "decisions.jsonl");
    decisions.replace(decisions.find("longer-than-locations"), 21, "hardware-delay-changed");
    std::ofstream(moved / "decisions.jsonl") << decisions;
    survey.add(moved);
    EXPECT_THAT(survey.left_out(),
                ElementsAre(HasSubstr("01 from round 3: the relay mallory is on"),
                            HasSubstr("in 02: a range reads 30.0 m long"),
                            HasSubstr("`nothing-heard`"), HasSubstr("`hardware-delay-changed`")));
    EXPECT_LT(survey.calibration().site->long_m, 0.05);

    for (const double detour_m : {0.5, 1.0, 1.5, 2.0, 12.0}) {
        survey.add(run(placed({fmt::format("air.link.0.nlos_m={}", detour_m)})));
    }
    EXPECT_THAT(survey.calibration().site->warnings,
                AllOf(Contains(HasSubstr("m long, far beyond the others")),
                      Contains(HasSubstr("a range reads 30.0 m long"))));
}

TEST_F(Survey, ABenchThatTookARoomForDelayGivesNoGuarantee) {
    RadioCalibration late = bench();
    late.radios[0].tx_delay_ns += 40;
    SiteSurvey survey({});
    for (int x_m = 10; x_m < 15; ++x_m) {
        survey.add(run(placed({fmt::format("node.bob.position_m.0={}", x_m)}), late));
    }
    const RadioCalibration site = survey.calibration();
    EXPECT_THAT(site.warnings, Contains(HasSubstr("the bench's delays are too long")));
    EXPECT_THAT(site.caught, IsEmpty());

    // Doubt about any run's bench counts, and not only about the last one's.
    RadioCalibration doubted = bench();
    doubted.warnings = {"The path is longer than stated."};
    SiteSurvey mixed({});
    mixed.add(run(placed({}), doubted));
    mixed.add(run(placed({"air.link.0.nlos_m=1"})));
    EXPECT_THAT(controller::doubt_about(mixed.calibration()), HasSubstr("longer than stated"));
}

TEST_F(Survey, CountsAPlacementOnceAndNeedsNoTruth) {
    const fs::path first = run(placed({}));
    std::ofstream(first / "truth.jsonl") << "This is not for calibration to read.\n";
    SiteSurvey survey({});
    survey.add(first);
    survey.add(first);
    survey.add(run(placed({"protocol.kind=naive"})));
    EXPECT_EQ(survey.placements().size(), 1U);
    survey.add(run(placed({"node.bob.position_m.0=29"})));
    EXPECT_EQ(survey.placements().size(), 2U);
}

TEST_F(Survey, ALogsBandServesARunOnVirtualRadios) {
    // The log's errors are even from 0.1 to 0.3 m.
    const fs::path file = folder_.write(
        "log.json",
        to_json(calibration::calibrate_from_log(
            calibration::read_ranging_logs({folder_.write("log.csv", calibration::even_log())}, {}),
            0.1, 0.99)));
    const fs::path folder =
        run(placed({"calibration=" + file.string(), "air.link.0.nlos_m=0.2"}), std::nullopt);
    EXPECT_EQ(summary_.tallies.front().reasons.at("ok"), 2U);
    const RadioCalibration used = calibration::read_radio_calibration(folder / "calibration.json");
    EXPECT_NEAR(used.tolerances("double-sided").long_m, 0.3, 0.005);
    EXPECT_EQ(accepts_in(placed({"air.link.0.nlos_m=0.4"}), used), 0U);
}

TEST_F(Survey, TheShippedHallKeepsToItsRateAndCatchesItsRelay) {
    const scenario::Scenario hall =
        scenario::load_scenario(SCENARIOS "/indoors.toml", {{"protocol.reply_delay_ms", "2"}});
    std::mt19937_64 random(1);
    const auto anywhere = [&] {
        scenario::Scenario moved = hall;
        moved.protocol.rounds = 1;
        moved.changes.clear();
        for (scenario::Node& node : moved.nodes) {
            const auto share = [&] { return static_cast<double>(random() % 1000) / 1000; };
            node.position_m = {0.5 + 15 * share(), 0.5 + 9 * share(), 0.8 + share()};
        }
        return moved;
    };
    const auto guide_again = [&] {
        return GuidedSurvey(folder_ / "hall", {.false_reject = 0.1},
                            {controller::open_burst_testbed, {}});
    };
    GuidedSurvey guide = guide_again();
    while (!guide.survey().has_enough()) {
        ASSERT_THAT(guide.measure(
                        anywhere(), 2, [](const auto&, double) {}, testing::kNeverStop),
                    ElementsAre(HasSubstr(" m apart, and read ")));
    }
    EXPECT_EQ(guide.survey().progress(), "22 placements are enough for 10% false rejects.");
    const RadioCalibration site = guide.survey().calibration();

    constexpr std::size_t kUnseen = 60;
    std::size_t accepts = 0;
    for (std::size_t i = 0; i < kUnseen; ++i) {
        accepts += accepts_in(anywhere(), site);
    }
    EXPECT_GE(accepts, 2 * kUnseen * 9 / 10);
    EXPECT_EQ(accepts_in(hall, *guide.survey().bench()), 0U);
    for (const protocol::Decision& decision : testing::decisions_of(hall, site)) {
        EXPECT_EQ(decision.reason, decision.round <= 10 ? "ok" : "longer-than-locations");
    }

    const report::Page page = report::report_on(folder_.write("hall.json", to_json(site)));
    EXPECT_THAT(page.html(), AllOf(HasSubstr("Pooled errors at the site"), HasSubstr("long side"),
                                   HasSubstr("alice and bob in placement-0022")));

    // Neither a measurement that was taken back nor one that was stopped counts later on.
    guide.undo();
    std::atomic<bool> stop = false;
    guide.measure(
        anywhere(), 5, [&](const std::string& step, double) { stop = step == "measuring"; }, stop);
    EXPECT_THAT(guide_again().survey().progress(), HasSubstr("21 of the 22 placements"));
}

TEST_F(Survey, TheCommandPoolsRunsAndRefusesWhatDoesNotBelong) {
    survey_of_detours(8);
    const std::string runs = folder_ / "runs";
    const std::string out = folder_ / "site.json";
    const auto pooled = testing::run_securend(
        {"calibrate", "--from-run", runs, "--false-reject", "0.4", "--out", out});
    ASSERT_EQ(pooled.exit_code, 0) << pooled.err;
    EXPECT_THAT(pooled.out, AllOf(HasSubstr("32 ranges at 8 placements"), HasSubstr("validated")));
    EXPECT_NEAR(calibration::read_radio_calibration(out).site->long_m, 8.0, 0.05);

    for (const Settings& flags :
         std::vector<Settings>{{"--out", out},
                               {"--out", runs + "/01/calibration.json", "--force"},
                               {"--empty-bench"},
                               {"--unit", "cm"},
                               {"--rounds", "3"},
                               {"--catch", "0.9999"},
                               {"--longest-error-m", "0.5"},
                               {"--longest-error-m", "nan"}}) {
        Settings words{"calibrate", "--from-run", runs};
        words.insert(words.end(), flags.begin(), flags.end());
        EXPECT_EQ(testing::run_securend(words).exit_code, 2) << flags[0];
    }
}

TEST_F(Survey, TheCommandTakesPlacementsFromItsInput) {
    const std::string file = folder_.write("two.toml", testing::kTwoNodes);
    const std::string delays = folder_.write("bench.json", to_json(bench()));
    const auto guided = [&](const std::string& answers) {
        return testing::run_program(
            {"sh", "-c", R"(answers=$1; shift; printf %s "$answers" | "$@")", "sh", answers,
             testing::securend_path(), "calibrate", file, "--set", "calibration=" + delays,
             "--survey", folder_ / "walk", "--rounds", "2", "--json", "--engine", "burst"});
    };
    const auto slip = guided("bob 3 4 1 air.link.0.nlos_m=2\nbob 3 4\nbob 9 0 1\n");
    EXPECT_EQ(slip.exit_code, 2);
    EXPECT_THAT(slip.err, AllOf(HasSubstr("stand 5.00 m apart"), HasSubstr("needs three numbers")));

    EXPECT_THAT(guided("bob 3 4 1\rbob 9 0 1\r").err, HasSubstr("two places in one line"));

    const auto rest = guided("\nbob 9 0 1\nundo\ndone\n");
    ASSERT_EQ(rest.exit_code, 0) << rest.err;
    const RadioCalibration site =
        calibration::read_radio_calibration(folder_.write("site.json", rest.out));
    ASSERT_EQ(site.site->placements.size(), 2U);
    EXPECT_NEAR(site.site->placements[0].median_error_m, 2.0, 0.05);
    EXPECT_DOUBLE_EQ(site.site->placements[1].true_m, 30.0);
}

}  // namespace
}  // namespace securend::survey
