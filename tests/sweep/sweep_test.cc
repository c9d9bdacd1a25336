// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/sweep.h"

#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

#include <cmath>

namespace securend::testing {
namespace {

using sweep::parse_axis;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

sweep::Plan plan_of(const std::vector<std::string>& axes, std::uint64_t decisions = 4,
                    const std::vector<std::string>& settings = {}) {
    std::vector<sweep::Axis> parsed(axes.size());
    std::ranges::transform(axes, parsed.begin(), parse_axis);
    return {{two_nodes(settings), parsed}, decisions, {.measurements = 16}};
}

auto refusal(const std::string& cause) {
    return ThrowsMessage<InputError>(HasSubstr(cause));
}

class Sweep : public ::testing::Test {
protected:
    sweep::Result run(const sweep::Plan& plan, const std::string& name = "out.csv",
                      sweep::Shard shard = {}, std::size_t threads = 1) const {
        return sweep::run_sweep(plan, {folder_ / name, IfExists::refuse, shard, threads},
                                kNeverStop);
    }

    std::vector<sweep::Row> rows(const sweep::Plan& plan) const {
        std::filesystem::remove(folder_ / "out.csv");
        run(plan);
        return sweep::read_table(folder_ / "out.csv").rows;
    }

    ScratchFolder folder_;
};

TEST(Axis, ReadsListsAndRanges) {
    EXPECT_THAT(parse_axis("relay_ns = none, 0:0.3:0.1, 5").values,
                ElementsAre("none", "0", "0.1", "0.2", "0.3", "5"));
    EXPECT_THAT(parse_axis("snr_db=0.3:-0.3:-0.3").values, ElementsAre("0.3", "0", "-0.3"));
    EXPECT_THAT(parse_axis("seed=1:3").values, ElementsAre("1", "2", "3"));
    EXPECT_THAT(parse_axis("sample_rate=log:1e6:1e8:3").values,
                ElementsAre("1000000", "10000000", "100000000"));
    EXPECT_THAT(parse_axis("node.bob.position_m=[1,2,3],[4,5,6]").values,
                ElementsAre("[1,2,3]", "[4,5,6]"));
    for (const auto& [text, cause] :
         std::map<std::string, std::string>{{"snr=1", "'snr_db'"},
                                            {"snr_db=1,,2", "missing"},
                                            {"snr_db=0:1:0", "FROM:TO:STEP"},
                                            {"snr_db=1:0", "FROM:TO:STEP"},
                                            {"snr_db=0:x", "'x' is not a number"},
                                            {"snr_db=log:0:1:3", "above 0"}}) {
        const std::string& given = text;
        EXPECT_THAT([&] { parse_axis(given); }, refusal(cause));
    }
}

TEST_F(Sweep, FindsTheLimitsOfTheTheorems) {
    // The relay's path is 30 m long, so cr-t takes (100 + 1 - 30) m / c = 236.8 ns, and cr-tl 3.3.
    const auto table = rows(plan_of({"protocol=cr-t,cr-tl", "relay_ns=none,3,3.7,236,238"}));
    std::vector<double> accepted;
    for (const sweep::Row& row : table) {
        accepted.push_back(row.accepted.share);
        EXPECT_EQ(row.path, row.values[1] == "none" ? "direct" : "relayed");
        EXPECT_NEAR(row.errors.mean_m.value_or(-1), row.rules.relay_ns.value_or(0) * kMetresPerNs,
                    0.05);
    }
    ASSERT_THAT(accepted, ElementsAre(1, 1, 1, 1, 0, 1, 1, 0, 0, 0));
    EXPECT_NEAR(table[0].rules.paper_limit_ns.value_or(0), 200 / kMetresPerNs, 1e-3);
    EXPECT_NEAR(table[0].accepted.interval.low, std::pow(0.025, 1.0 / 4), 1e-6);
    EXPECT_EQ(table[4].reasons, "4 beyond-range");
}

TEST_F(Sweep, TwoNodesAtOneEndOfARelayAreNotRelayed) {
    // Counted as relayed, their silence would pass for a relay that was caught.
    const auto three = two_nodes(
        {"relay.mallory.enabled=true", "air.link.0.up=false",
         "relay.mallory.ends.0.reaches=['alice','bob']", "relay.mallory.ends.1.reaches=['carol']"},
        kCarol);
    const auto table = rows({{three, {}}, 6, {.measurements = 16}});
    ASSERT_EQ(table.size(), 2);
    EXPECT_EQ(table[0].path, "blocked");
    EXPECT_EQ(table[0].no_result.count, 2);
    EXPECT_EQ(table[1].path, "direct");
}

TEST_F(Sweep, ShortNamesChangeTheScenario) {
    const auto far = rows(plan_of({"distance_m=99,103"}, 4, {"protocol.kind=cr-t"}));
    EXPECT_EQ(far[0].accepted.count, 4);
    EXPECT_EQ(far[1].path, "beyond-range");
    EXPECT_EQ(far[1].rejected.count, 4);

    // Half of 10 ppm of 2 ms is 3 m, and its sign depends on who asks.
    const auto drift = rows(plan_of({"ppm=10"}, 4, {"protocol.double_sided=false"}));
    EXPECT_NEAR(drift[0].errors.most_m.value_or(0), 10 * kMetresPerNs, 0.1);
    EXPECT_NEAR(drift[0].errors.least_m.value_or(0), -10 * kMetresPerNs, 0.1);

    const auto taps = folder_.write("late.csv", "delay_ns,re,im\n20,1,0\n");
    const auto rooms = rows(plan_of({"channel=none," + taps.string()}));
    EXPECT_NEAR(rooms[0].errors.mean_m.value_or(1), 0, 0.1);
    EXPECT_NEAR(rooms[1].errors.mean_m.value_or(0), 20 * kMetresPerNs, 0.1);

    const auto deaf = rows(plan_of({"snr_db=-25"}));
    EXPECT_EQ(deaf[0].no_result.count, 4);
    EXPECT_EQ(deaf[0].rules.calibration, "bench-20dB");
}

TEST_F(Sweep, ThreadsAndShardsChangeNothing) {
    const sweep::Plan plan = plan_of({"snr_db=5,20", "distance_m=10,50", "tolerance_m=0.01,1"});
    EXPECT_EQ(run(plan, "one.csv").calibrations, 2);
    run(plan, "five.csv", {}, 5);
    EXPECT_EQ(content_of(folder_ / "five.csv"), content_of(folder_ / "one.csv"));

    for (std::uint64_t shard = 1; shard <= 3; ++shard) {
        run(plan, std::to_string(shard), {shard, 3});
    }
    const auto merging = [&](const std::vector<std::string>& names) {
        std::vector<std::filesystem::path> paths(names.size());
        std::ranges::transform(names, paths.begin(),
                               [&](const auto& name) { return folder_ / name; });
        return [paths] { return to_csv(sweep::merge_shards(paths)); };
    };
    EXPECT_EQ(merging({"3", "1", "2"})(), content_of(folder_ / "one.csv"));
    EXPECT_THAT(merging({"2"}), refusal("missing: 1,3"));
    EXPECT_THAT(merging({"1", "2", "2", "3"}), refusal("is shard 2/3, and so is"));
    EXPECT_THAT(merging({"1", "one.csv"}), refusal("is one of 1 shards"));
    run(plan_of({"snr_db=5,20", "distance_m=10,50", "tolerance_m=0.01,1"}, 2), "other", {3, 3});
    EXPECT_THAT(merging({"1", "2", "other"}), refusal("another sweep"));
    const std::string whole = content_of(folder_ / "3");
    std::string edited = "Notes," + whole.substr(0, whole.size() - 1);
    for (std::size_t end = edited.find('\n'); end != std::string::npos;
         end = edited.find('\n', end + 1)) {
        edited.insert(end + 1, "good,");
    }
    folder_.write("edited", edited.replace(edited.find("snr_db"), 6, "SNR (dB)"));
    EXPECT_EQ(merging({"1", "2", "edited"})(), content_of(folder_ / "one.csv"));
    folder_.write("cut", whole.substr(0, whole.rfind('\n', whole.size() - 2) + 1));
    EXPECT_THAT(merging({"1", "2", "cut"}), refusal("lacks point 6"));
}

TEST_F(Sweep, ResumesItsOwnProgressAndNoOther) {
    const auto taps = folder_.write("taps.csv", "delay_ns,re,im\n0,1,0\n");
    const sweep::Plan plan = plan_of({"channel=" + taps.string(), "distance_m=10,20,30,40"});
    run(plan, "whole.csv");
    std::atomic<bool> stop = false;
    const sweep::Job job{
        .out = folder_ / "out.csv",
        .progress = [&](const std::string&, double share_done) { stop = share_done >= 0.5; }};
    ASSERT_FALSE(sweep::run_sweep(plan, job, stop).table);
    EXPECT_FALSE(std::filesystem::exists(job.out));
    std::ofstream(sweep::journal_of(job.out), std::ios::app) << R"({"point": 3, "ba)";

    folder_.write("taps.csv", "delay_ns,re,im\n1,1,0\n");
    EXPECT_THAT([&] { run(plan); }, refusal("progress of another sweep"));
    folder_.write("taps.csv", "delay_ns,re,im\n0,1,0\n");
    const sweep::Result resumed = run(plan);
    EXPECT_EQ(resumed.batches_resumed, 2);
    EXPECT_EQ(resumed.exchanges, 8);
    EXPECT_EQ(content_of(job.out), content_of(folder_ / "whole.csv"));
    EXPECT_FALSE(std::filesystem::exists(sweep::journal_of(job.out)));
    EXPECT_THAT([&] { run(plan); }, refusal("exists already"));
}

TEST_F(Sweep, RefusesABadPointBeforeItRunsAny) {
    const auto running = [&](const std::vector<std::string>& axes) {
        return [this, axes] { run(plan_of(axes)); };
    };
    EXPECT_THAT(running({"snr_db=20,200"}), refusal("with snr_db = 200"));
    EXPECT_THAT(running({"protocol=cr-t,b-t"}), refusal("needs synchronised clocks"));
    EXPECT_THAT(running({"channel=none,missing.csv"}), refusal("missing.csv"));
    EXPECT_THAT(running({"air.random_faults_per_s=0,1"}), refusal("radio faults"));
    EXPECT_THAT(running({"snr_db=1", "air.snr_db=2"}), refusal("varied twice"));
    const auto file = folder_.write("cal.json", to_json(calibrated(two_nodes(), 16)));
    EXPECT_THAT(running({"calibration=" + file.string(), "sample_rate=25e6,50e6"}),
                refusal("sample_rate of alice"));
    EXPECT_FALSE(std::filesystem::exists(sweep::journal_of(folder_ / "out.csv")));
}

}  // namespace
}  // namespace securend::testing
