// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/json_fields.h"
#include "results/replay/stream_recorder.h"
#include "results/sigmf/recording_reader.h"
#include "tests/controller/whole_chain.h"
#include "tests/support/program.h"

#include <gmock/gmock.h>
#include <sys/resource.h>

namespace securend::testing {
namespace {

namespace fs = std::filesystem;
using json::Json;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Words = std::vector<std::string>;

std::vector<Json> json_lines(const std::string& text) {
    std::istringstream stream(text);
    std::vector<Json> lines;
    for (std::string line; std::getline(stream, line);) {
        lines.push_back(Json::parse(line));
    }
    return lines;
}

class Recorded : public ::testing::Test {
protected:
    /// Three rounds of the demo, with a short Δ so that there are few samples.
    ProgramResult record(const Settings& settings, const std::string& flag = "--record") {
        scenario::Scenario scenario = demo_with(Settings{{"protocol.rounds", "3"},
                                                         {"protocol.reply_delay_ms", "2"},
                                                         {"protocol.timeout_ms", "20"}} +
                                                settings);
        const std::atomic<bool> never{false};
        scenario.calibration = scratch_.write(
            "cal.json", to_json(*controller::calibrate_radios(
                            controller::virtual_bench_of(scenario), controller::open_radios,
                            {{protocol::Method::double_sided, scenario.policy().method()}, 16},
                            [](const auto&...) {}, never)));
        return run_securend(
            {"run", scratch_.write("s.toml", to_toml(scenario)), "--out", run_, flag});
    }

    ProgramResult replay(const Words& more = {}) const {
        Words words{"replay", run_, "--out", again_, "--force"};
        words.insert(words.end(), more.begin(), more.end());
        return run_securend(words);
    }

    static Words reasons(const fs::path& folder) {
        Words found;
        for (const Json& decision : json_lines(content_of(folder / "decisions.jsonl"))) {
            found.push_back(decision["reason"]);
        }
        return found;
    }

    static Words violated_rules(const fs::path& folder) {
        const ProgramResult audit = run_securend({"audit", folder, "--json"});
        EXPECT_LT(audit.exit_code, 2) << audit.err;
        const Json report = Json::parse(audit.out);
        Words rules;
        for (const Json& finding : report.at("findings")) {
            rules.push_back(finding.at("rule"));
        }
        return rules;
    }

    void expect_same_decisions() const {
        const ProgramResult result = replay();
        ASSERT_EQ(result.exit_code, 0) << result.err;
        const auto then = json_lines(content_of(run_ / "decisions.jsonl"));
        const auto now = json_lines(content_of(again_ / "decisions.jsonl"));
        ASSERT_EQ(now.size(), then.size());
        int measured = 0;
        for (std::size_t i = 0; i < now.size(); ++i) {
            for (const char* key : {"round", "protocol", "verifier", "peer", "verdict", "reason"}) {
                EXPECT_EQ(now[i][key], then[i][key]) << i;
            }
            if (then[i]["distance_m"].is_number()) {
                EXPECT_NEAR(now[i]["distance_m"], then[i]["distance_m"], 1e-6);
                ++measured;
            }
        }
        EXPECT_GT(measured, 0) << "the run measured no distance";
        EXPECT_THAT(violated_rules(again_), ::testing::IsSubsetOf(violated_rules(run_)));
    }

    /// Skips the test where the schemas are not at hand.
    void expect_valid_sigmf() const {
        const auto schemas = dataset("sigmf");
        if (!schemas) {
            GTEST_SKIP() << kNoDatasets;
        }
        const ProgramResult result =
            run_program({"/usr/bin/python3", SECUREND_SIGMF_CHECK, *schemas, run_});
        EXPECT_EQ(result.out, "alice\nbob\n") << result.err;
    }

    ScratchFolder scratch_;
    fs::path run_ = scratch_ / "run";
    fs::path again_ = scratch_ / "again";
};

TEST_F(Recorded, ReplaysAlikeWithoutKeysAndAnewUnderOtherThresholds) {
    const fs::path keys = scratch_ / "keys";
    const fs::path trusted = scratch_ / "trusted";
    for (const char* name : {"alice", "bob"}) {
        controller::add_trusted_key(trusted, name, controller::generate_key_files(name, keys));
    }
    ASSERT_EQ(record(free_clocks() + Settings{{"protocol.kind", "cr-t"},
                                              {"air.start_time_s", "1800000000"},
                                              {"trusted_keys", trusted},
                                              {"node.alice.key_file", keys / "alice.key"},
                                              {"node.bob.key_file", keys / "bob.key"}})
                  .exit_code,
              0);
    fs::remove_all(keys);
    fs::remove(trusted);
    fs::remove(scratch_ / "cal.json");
    ASSERT_EQ(reasons(run_), Words(6, "ok"));
    expect_same_decisions();
    EXPECT_EQ(content_of(again_ / "decisions.jsonl"), content_of(run_ / "decisions.jsonl"));
    EXPECT_EQ(json_lines(content_of(again_ / "events.jsonl")).size(),
              json_lines(content_of(run_ / "events.jsonl")).size());

    EXPECT_THAT(replay({"--set", "protocol.range_m=20"}).out, HasSubstr("6 of 6 decisions differ"));
    EXPECT_EQ(reasons(again_), Words(6, "beyond-range"));
    const ProgramResult refused = replay({"--set", "protocol.reply_delay_ms=3"});
    EXPECT_EQ(refused.exit_code, 2);
    EXPECT_THAT(refused.err, HasSubstr("cannot change"));
    EXPECT_EQ(run_securend({"replay", run_, "--out", run_, "--force"}).exit_code, 2);
    EXPECT_EQ(run_securend({"replay", again_, "--out", scratch_ / "third"}).exit_code, 2);
    expect_valid_sigmf();
}

TEST_F(Recorded, BurstsAloneReplayAlikeThroughChangesAndFaults) {
    ASSERT_EQ(
        record({{"protocol.rounds", "6"},
                {"protocol.reply_delay_ms", "8"},
                {"protocol.timeout_ms", "50"},
                {"air.fault", R"([{radio = "bob", kind = "overflow", round = 2, after_ms = 10},
                                        {radio = "alice", kind = "late-burst", round = 3},
                                        {radio = "alice", kind = "time-jump", round = 4, after_ms = 10, amount_ns = -500}])"},
                {"change",
                 R"([{round = 6, "air.link.0.up" = false, "relay.mallory.enabled" = true}])"}},
               "--record-bursts")
            .exit_code,
        0);
    EXPECT_THAT(reasons(run_), ::testing::IsSupersetOf({"ok", "overflow", "late-burst", "time-jump",
                                                        "longer-than-locations"}));
    expect_same_decisions();

    const recording::RecordingReader bob(run_ / "bob");
    EXPECT_LT(bob.samples(), bob.stream_samples() / 5);
    EXPECT_GE(std::ranges::count(bob.segments(), true, &recording::Segment::follows_gap), 1);
    EXPECT_THAT(content_of(run_ / "bob.sigmf-meta"), HasSubstr(R"("core:label":"gap")"));
    expect_valid_sigmf();
}

TEST_F(Recorded, GroupRoundsReplayAlike) {
    ASSERT_EQ(
        record(
            free_clocks() +
                Settings{
                    {"protocol.group", "true"},
                    {"protocol.rounds", "4"},
                    {"air.fault",
                     R"([{radio = "bob", kind = "overflow", round = 2, after_ms = 5}])"},
                    {"change",
                     R"([{round = 4, "air.link.0.up" = false, "relay.mallory.enabled" = true}])"}},
            "--record-bursts")
            .exit_code,
        0);
    EXPECT_THAT(reasons(run_),
                ::testing::IsSupersetOf({"ok", "overflow", "longer-than-locations"}));
    expect_same_decisions();
}

TEST_F(Recorded, ARunThatCalibratesItsOpenRadiosReplaysAlike) {
    const scenario::Scenario scenario = demo_with({{"protocol.rounds", "2"},
                                                   {"protocol.reply_delay_ms", "2"},
                                                   {"radio.check_shape", "true"},
                                                   {"node.bob.virtual.start_delay_ns", "300"}});
    ASSERT_EQ(run_securend({"run", scratch_.write("s.toml", to_toml(scenario)), "--out", run_,
                            "--calibrate", "--record-bursts"})
                  .exit_code,
              0);
    ASSERT_EQ(reasons(run_), Words(4, "ok"));
    expect_same_decisions();
    // The calibration's 800 frames alone would have been over six million samples.
    EXPECT_LT(recording::RecordingReader(run_ / "bob").samples(), 2'000'000);
}

TEST_F(Recorded, ARunIsAuditedAgainstTheAirsTruthAsAnyOther) {
    const ProgramResult run = record(blocked_and_relayed(40), "--record-bursts");
    EXPECT_THAT(run.out, HasSubstr("Audit: ND1, ND2 and every rule hold."));
    EXPECT_THAT(content_of(run_ / "events.jsonl"), HasSubstr("Dcast"));
}

TEST_F(Recorded, TheAuditOfAReplayFindsTheRelayThatAWiderToleranceLetsIn) {
    ASSERT_EQ(record({{"relay.0.enabled", "true"},
                      {"air.link.0.up", "false"},
                      {"node.bob.virtual.velocity_m_s", "[20, 0, 0]"}},
                     "--record-bursts")
                  .exit_code,
              0);
    expect_same_decisions();
    EXPECT_THAT(violated_rules(again_), ElementsAre());
    ASSERT_EQ(replay({"--set", "protocol.tolerance_m=20"}).exit_code, 0);
    EXPECT_THAT(violated_rules(again_), ElementsAre("ND1"));

    const fs::path table = scratch_ / "again.csv";
    ASSERT_EQ(run_securend({"export", again_, "--out", table}).exit_code, 0);
    EXPECT_THAT(content_of(table),
                ::testing::ContainsRegex(
                    "\n3,cr-tl,bob,alice,accept,ok,[0-9.]+,[0-9.]+,1[12]\\.[0-9]+,relayed,down,"));
    EXPECT_THAT(run_securend({"export", again_, "--out", table}).err, HasSubstr("--force"));
    EXPECT_THAT(run_securend({"export", again_, "--out", scratch_ / "a.xlsx"}).err,
                HasSubstr(".csv"));
}

TEST_F(Recorded, AWideToleranceRevivesNothingThatAFaultVoided) {
    ASSERT_EQ(record({{"protocol.kind", "b-tl"},
                      {"air.fault", R"([{radio = "bob", kind = "pps-offset", round = 0}])"}})
                  .exit_code,
              0);
    ASSERT_EQ(reasons(run_), Words(6, "clocks-disagree"));
    ASSERT_EQ(replay({"--set", "protocol.tolerance_m=500"}).exit_code, 0);
    EXPECT_EQ(reasons(again_), reasons(run_));
}

TEST_F(Recorded, AveragedBeaconsReplayAlike) {
    ASSERT_EQ(
        record({{"protocol.kind", "b-tl"}, {"protocol.exchanges_per_decision", "2"}}).exit_code, 0);
    ASSERT_EQ(reasons(run_), Words(6, "ok"));
    expect_same_decisions();
}

TEST_F(Recorded, NothingIsAcceptedOnSamplesThatAreGone) {
    ASSERT_EQ(record({}).exit_code, 0);
    const fs::path data = run_ / "bob.sigmf-data";
    const std::uintmax_t bytes = fs::file_size(data);
    fs::resize_file(data, bytes * 6 / 10 + 3);
    EXPECT_THAT(replay().err, HasSubstr("truncated"));
    EXPECT_THAT(reasons(again_),
                ElementsAre("ok", "ok", "ok", "not-recorded", "not-recorded", "not-recorded"));

    fs::resize_file(data, 0);
    fs::resize_file(data, bytes);
    EXPECT_THAT(replay().err, HasSubstr("SHA-512"));
    EXPECT_EQ(reasons(again_), Words(6, "unconfirmed-burst"));

    fs::remove(data);
    EXPECT_THAT(replay().err, HasSubstr("no recording of bob"));
    EXPECT_EQ(reasons(again_), Words(6, "not-recorded"));

    std::ofstream(run_ / "exchanges.jsonl", std::ios::app) << "{}\n";
    EXPECT_THAT(replay().err, HasSubstr("exchanges.jsonl:7: 'format' is missing"));
}

TEST_F(Recorded, AFullDiskEndsTheRecordingAndNotTheRun) {
    rlimit before{};
    getrlimit(RLIMIT_FSIZE, &before);
    const rlimit small{5'000'001, before.rlim_max};
    setrlimit(RLIMIT_FSIZE, &small);
    const ProgramResult result = record({});
    setrlimit(RLIMIT_FSIZE, &before);

    EXPECT_EQ(result.exit_code, 0);
    EXPECT_THAT(result.err, HasSubstr("the recording of alice ends early"));
    EXPECT_EQ(reasons(run_), Words(6, "ok"));
    EXPECT_THAT(replay().err, HasSubstr("cut short"));
    EXPECT_EQ(reasons(again_).front(), "ok");
    EXPECT_EQ(reasons(again_).back(), "not-recorded");
    expect_valid_sigmf();
}

TEST_F(Recorded, ListsTheFramesOfOneFile) {
    ASSERT_EQ(record({{"protocol.rounds", "1"}}).exit_code, 0);
    const auto frames =
        json_lines(run_securend({"replay", run_ / "alice.sigmf-meta", "--json"}).out);
    const Json notes = Json::parse(content_of(run_ / "alice.sigmf-meta"))["annotations"];
    ASSERT_EQ(frames.size(), 8);
    ASSERT_EQ(notes.size(), 8);
    const Words types{"challenge", "response", "final", "authenticator"};
    for (std::size_t i = 0; i < frames.size(); ++i) {
        EXPECT_EQ(frames[i]["type"], types[i % 4]);
        EXPECT_EQ(notes[i]["core:label"], types[i % 4]);
        EXPECT_EQ(notes[i]["core:sample_start"], frames[i]["sample"]);
    }
    // Alice's own challenge leaks in at once, and the response takes Δ and the way there and back.
    // With two radios, Bob's own delay is known only to some nanoseconds.
    const auto at_s = [&](std::size_t i) { return frames[i]["time"]["fraction_s"].get<double>(); };
    EXPECT_NEAR(at_s(1) - at_s(0), 2e-3 + 60 / kC, 50e-9);

    // The annotation begins where the power does.
    recording::RecordingReader reader(run_ / "alice");
    const auto power_from = [&](std::uint64_t first) {
        float sum = 0;
        std::ranges::for_each(reader.read(first, 100),
                              [&](auto sample) { sum += std::norm(sample); });
        return sum;
    };
    const std::uint64_t start = notes[1]["core:sample_start"];
    EXPECT_GT(power_from(start), 30 * power_from(start - 100));

    fs::rename(run_ / "alice.sigmf-data", scratch_ / "raw");
    EXPECT_THAT(
        run_securend({"replay", scratch_ / "raw", "--rate", "25e6", "--datatype", "cf32"}).out,
        HasSubstr("8 frames"));
    EXPECT_EQ(run_securend({"replay", scratch_ / "raw"}).exit_code, 2);
}

TEST(StreamRecorder, EndsRatherThanHoldUpARealRadio) {
    const ScratchFolder folder;
    const std::vector<std::complex<float>> samples(1U << 16U);
    recording::StreamRecorder recorder({"x", {.sample_rate_hz = 25e6}}, 4 * samples.size());
    // Its writer has not begun, which is as if the disk stood still.
    for (int i = 0; i < 100; ++i) {
        recorder.on_samples({}, i > 0, samples);
    }
    recorder.begin(folder.path());
    recorder.finish(0);
    const recording::RecordingReader reader(folder / "x");
    EXPECT_EQ(reader.samples(), 4 * samples.size());
    EXPECT_THAT(reader.warnings(), ElementsAre(HasSubstr("did not keep up")));
}

}  // namespace
}  // namespace securend::testing
