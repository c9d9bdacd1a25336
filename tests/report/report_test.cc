// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/report.h"

#include "analysis/report/calibration_report.h"
#include "analysis/sweep/ranges.h"
#include "analysis/sweep/sweep.h"
#include "calibration/log_calibration.h"
#include "results/run-folder/run_folder.h"
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::ThrowsMessage;

constexpr const char* kMarkup = "<img src onerror>";
constexpr const char* kMarkupAsText = "&#60;img src onerror&#62;";

/// Also checks what every page must hold to.
std::string html_of(const std::filesystem::path& path) {
    const report::Page page = report::report_on(path);
    const std::string html = page.html();
    EXPECT_THAT(html, AllOf(Not(HasSubstr("<img")), Not(HasSubstr("<script")),
                            Not(HasSubstr("href=\"http"))));
    for (const report::Page::Svg& figure : page.figures()) {
        EXPECT_THAT(html, HasSubstr("download=\"" + figure.file_name +
                                    "\" href=\"data:image/svg+xml,%3Csvg"));
        EXPECT_THAT(figure.text, Not(HasSubstr("nan")));
    }
    return html;
}

auto has_the_three_figures() {
    return AllOf(HasSubstr("<title>Errors"),
                 HasSubstr("<title>False rejects against missed relays"),
                 HasSubstr("<title>Catch rate against relay delay"), HasSubstr(">theorem</text>"));
}

TEST(Report, OfARunThatEndedOrWasKilled) {
    const ScratchFolder folder;
    auto scenario = two_nodes({"relay.mallory.enabled=true", "air.link.0.up=false"});
    scenario.nodes[1].name = scenario.air.links[0].to = scenario.relays[0].ends[1].reaches[0] =
        kMarkup;
    controller::Experiment experiment(scenario, controller::open_burst_testbed);
    experiment.use_calibration(calibrated(controller::virtual_bench_of(scenario), 16));
    struct Killer : controller::Observer {
        void on_round(const controller::RunSummary& so_far) override {
            if (so_far.rounds_done == 2) {
                std::filesystem::copy(root / "run", root / "killed");
            }
        }
        std::filesystem::path root;
    } killer;
    killer.root = folder.path();
    results::RunFolder run(folder / "run", IfExists::refuse, {});
    experiment.run({&run, &killer}, kNeverStop);

    EXPECT_THAT(html_of(folder / "run"),
                AllOf(has_the_three_figures(), HasSubstr(kMarkupAsText),
                      HasSubstr("8 decisions in 4 rounds"), HasSubstr("longer-than-locations (4)"),
                      Not(HasSubstr("was killed"))));
    EXPECT_THAT(html_of(folder / "run/calibration.json"),
                AllOf(has_the_three_figures(), HasSubstr(kMarkupAsText), HasSubstr(">667.1<")));

    std::ofstream(folder / "killed/decisions.jsonl", std::ios::app) << R"({"round": 3, "pro)";
    EXPECT_THAT(html_of(folder / "killed"), AllOf(HasSubstr("4 decisions in 2 rounds"),
                                                  HasSubstr("was killed"), HasSubstr("cut short")));
    std::ofstream(folder / "killed/decisions.jsonl", std::ios::app) << "\n";
    EXPECT_THAT([&] { html_of(folder / "killed"); },
                ThrowsMessage<InputError>(HasSubstr("decisions.jsonl:5")));
    for (const char* name : {"decisions.jsonl", "stages.jsonl", "events.jsonl"}) {
        folder.write(std::string("killed/") + name, "");
    }
    EXPECT_THAT(html_of(folder / "killed"), HasSubstr("0 decisions"));
}

TEST(Report, OfARunHoldsItsAudit) {
    const ScratchFolder folder;
    controller::Experiment experiment(
        two_nodes({"relay.mallory.enabled=true", "air.link.0.up=false", "protocol.kind=cr-t"}),
        controller::open_burst_testbed);
    experiment.use_calibration(calibrated(two_nodes(), 16));
    results::RunFolder run(folder / "run", IfExists::refuse, {});
    experiment.run({&run}, kNeverStop);
    EXPECT_THAT(html_of(folder / "run"), AllOf(HasSubstr("ND1 (cr-t) in round 1"),
                                               HasSubstr("Failed assumption relay-delay")));
    const std::string html = html_of(folder / "run");
    std::size_t place = 0;
    for (const char* part : {">Verdict of the audit<", ">Guarantee<", "<title>True neighbors",
                             ">1 false<", ">Decisions<"}) {
        place = html.find(part, place);
        ASSERT_NE(place, std::string::npos) << part;
    }
    folder.write("run/events.jsonl", "damaged\n");
    EXPECT_THAT(html_of(folder / "run"),
                AllOf(HasSubstr("could not be audited"), HasSubstr("8 decisions")));
}

TEST(Report, PoorLocationsHideMoreOfARelayThatCarriesFewerFrames) {
    const auto measured =
        calibrated(two_nodes({"node.0.position_error_m=5", "node.1.position_error_m=5"}), 16);
    const auto caught =
        std::ranges::find(measured.caught, "cr-tl", &calibration::CaughtRelay::protocol);
    ASSERT_NE(caught, measured.caught.end());
    const plot::Figure figure = report::catch_rate_figure(measured, *caught);
    ASSERT_EQ(figure.series.size(), 3);
    // The errors widen the tolerance by 10 m, and the locations may be that far off too.
    double weight = 1.0;
    for (const plot::Series& curve : figure.series) {
        const auto half = std::ranges::find_if(curve.y, [](double share) { return share > 50; });
        EXPECT_NEAR(weight * curve.x.at(half - curve.y.begin()), 20 / kMetresPerNs, 4)
            << curve.label;
        weight /= 2;
    }
}

TEST(Report, OfASweep) {
    const ScratchFolder folder;
    const sweep::Grid grid(two_nodes(), {sweep::parse_axis("relay_ns=none,1,5"),
                                         sweep::parse_axis("tolerance_m=0.001,1"),
                                         {"relay.mallory.name", {std::string("@") + kMarkup}}});
    sweep::run_sweep({grid, 4, {.measurements = 16}}, {folder / "sweep.csv"}, kNeverStop);
    EXPECT_THAT(content_of(folder / "sweep.csv"), HasSubstr("'@<img"))
        << "a spreadsheet would run it";
    EXPECT_THAT(html_of(folder / "sweep.csv"),
                AllOf(has_the_three_figures(), HasSubstr(kMarkupAsText),
                      HasSubstr("24 decisions at 6 points"),
                      HasSubstr("<title>Neighbors accepted against tolerance_m")));
}

TEST(Report, OfASweepThatKeptItsRangesJudgesThemAtAnyTolerance) {
    const ScratchFolder folder;
    const auto run = [&](const std::string& tolerance, bool keeps_ranges, const std::string& name,
                         sweep::Shard shard) {
        const sweep::Grid grid(two_nodes({"protocol.tolerance_m=" + tolerance}),
                               {sweep::parse_axis("relay_ns=none,0.06")});
        return sweep::run_sweep({grid, 40, {.measurements = 16}, "", keeps_ranges},
                                {.out = folder / name, .shard = shard}, kNeverStop)
            .table.value();
    };
    run("1", true, "one.csv", {1, 2});
    run("1", true, "two.csv", {2, 2});
    write_table(sweep::merge_shards({folder / "one.csv", folder / "two.csv"}), folder / "wide.csv",
                IfExists::refuse);
    const sweep::Table wide = sweep::read_table(folder / "wide.csv");
    // The noise does not depend on ε, so a sweep at the tight one must give the same verdicts.
    const sweep::Table tight = run("0.015", false, "tight.csv", {});
    ASSERT_EQ(wide.rows.size(), 2);
    for (std::size_t i = 0; i < 2; ++i) {
        const sweep::Row& judged = tight.rows.at(i);
        const double share =
            static_cast<double>(judged.accepted.count + judged.no_result.count) / 40;
        EXPECT_THAT(share, AllOf(::testing::Gt(0.0), ::testing::Lt(1.0)));
        EXPECT_THAT(accepted_shares(wide.rows[i], {0.015, 1.0}),
                    ::testing::ElementsAre(share, 1.0));
    }
    EXPECT_THAT(
        html_of(folder / "wide.csv"),
        AllOf(has_the_three_figures(), HasSubstr("<title>Both rates against the tolerance")));

    const std::string ranges = content_of(folder / "wide.ranges.csv");
    folder.write("tight.ranges.csv", ranges);
    EXPECT_THAT(html_of(folder / "tight.csv"), Not(HasSubstr("Both rates")))
        << "they are another sweep's";
    folder.write("wide.ranges.csv", ranges.substr(0, ranges.rfind('\n', ranges.size() - 2) + 1));
    EXPECT_THAT([&] { html_of(folder / "wide.csv"); },
                ThrowsMessage<InputError>(HasSubstr("39 ranges")));
    std::filesystem::remove(folder / "two.ranges.csv");
    EXPECT_THAT([&] { sweep::merge_shards({folder / "one.csv", folder / "two.csv"}); },
                ThrowsMessage<InputError>(HasSubstr("two.ranges.csv: is missing")));
}

TEST(Report, OfRangingLogs) {
    const ScratchFolder folder;
    std::string log = "true_m,measured_m,placement\n";
    for (int row = 0; row < 200; ++row) {
        log += "5,5." + std::to_string(100 + row * 37 % 90) + "," + kMarkup +
               std::to_string(row % 4) + "\n";
    }
    const auto ranges = calibration::read_ranging_logs({folder.write("log.csv", log)}, {});
    EXPECT_THAT(html_of(folder.write("cal.json", to_json(calibrate_from_log(ranges, 0.01, 0.99)))),
                AllOf(has_the_three_figures(), HasSubstr(kMarkupAsText), HasSubstr("200 at 4")));
}

TEST(Report, SaysWhatAFileIsNot) {
    const ScratchFolder folder;
    const auto refused = [](const std::filesystem::path& path, const std::string& cause) {
        EXPECT_THAT([&] { report::report_on(path); }, ThrowsMessage<InputError>(HasSubstr(cause)));
    };
    refused(folder.path(), "no run.json");
    refused(folder.write("log.csv", "true_m,measured_m\n1,1\n"),
            "is not a table from `securend sweep`");
    refused(folder.write("other.json", R"({"kind": "cake"})"), "is 'cake'");
    refused(folder.write("later.json", R"({"kind": "radios", "format": 2})"), "reads only 1");
}

}  // namespace
}  // namespace securend::testing
