// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/support/program.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <set>
#include <sstream>

namespace securend::testing {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;

std::string example(const std::string& name) {
    return std::string(SECUREND_SCENARIOS) + "/" + name + ".toml";
}

std::vector<json> lines_of(const fs::path& file) {
    std::vector<json> lines;
    std::istringstream text(content_of(file));
    for (std::string line; std::getline(text, line);) {
        lines.push_back(json::parse(line));
    }
    return lines;
}

TEST(Command, TheDemoShowsNaiveFooledAndTheOthersCatchingTheRelay) {
    const ProgramResult demo = run_securend({"demo"});
    ASSERT_EQ(demo.exit_code, 0) << demo.err;
    EXPECT_THAT(demo.out, ContainsRegex("naive +3(29|30)\\.[0-9]+ m +6 of 6 +FOOLED"));
    EXPECT_THAT(demo.out, ContainsRegex("b-t +3(29|30)\\.[0-9]+ m +0 of 6 +reject"));
    EXPECT_THAT(demo.out,
                ContainsRegex("cr-tl +4[12]\\.[0-9]+ m +0 of 6 +reject +1[12]\\.[0-9] m longer"));
    EXPECT_THAT(demo.out, ContainsRegex("leading edge.*cr-tl +(29|30)\\.[0-9]+ m +6 of 6 +FOOLED"));
    EXPECT_THAT(demo.out,
                ContainsRegex("5\\. .*0 of 6 +reject +the signal does not have the calib"));
    EXPECT_THAT(demo.out, ::testing::Not(HasSubstr("\033")));
}

TEST(Command, ARunLeavesItsFolderAndRunsAgainFromIt) {
    const ScratchFolder folder;
    const fs::path out = folder / "run";
    const ProgramResult run =
        run_securend({"run", example("fast-relay"), "--out", out, "--set", "protocol.rounds=2"});
    ASSERT_EQ(run.exit_code, 0) << run.err;
    EXPECT_THAT(run.out, HasSubstr("The fastest relay that cr-tl is sure to catch"));

    const std::vector<json> decisions = lines_of(out / "decisions.jsonl");
    ASSERT_EQ(decisions.size(), 4U);
    const json& last = decisions.back();
    EXPECT_EQ(last["round"], 2);
    EXPECT_EQ(last["verifier"], "bob");
    EXPECT_EQ(last["verdict"], "reject");
    EXPECT_EQ(last["reason"], "longer-than-locations");
    EXPECT_NEAR(last["tof_ns"].get<double>(), 140.07, 1.0);
    EXPECT_EQ(last["location_distance_m"], 30.0);
    std::set<std::string> events;
    for (const json& event : lines_of(out / "events.jsonl")) {
        events.insert(event["event"].get<std::string>());
    }
    EXPECT_EQ(events, (std::set<std::string>{"NDstart", "Fresh", "Bcast", "Dcast", "Receive"}));
    const json summary = json::parse(content_of(out / "run.json"));
    EXPECT_EQ(summary["completed"], true);
    EXPECT_EQ(summary["nodes"][0]["verified"], 2);
    EXPECT_TRUE(summary["versions"].contains("uhd"));

    const std::string first = content_of(out / "decisions.jsonl");
    const ProgramResult refused = run_securend({"run", example("line-of-sight"), "--out", out});
    EXPECT_EQ(refused.exit_code, 2);
    EXPECT_EQ(content_of(out / "decisions.jsonl"), first);
    ASSERT_EQ(run_securend({"run", out / "scenario.toml", "--out", folder / "again"}).exit_code, 0);
    EXPECT_EQ(content_of(folder / "again/decisions.jsonl"), first);
}

TEST(Command, BadInputExitsWithTwoAndMakesNothing) {
    const ScratchFolder folder;
    const auto file = folder.write("s.toml", "format = 1\n[protocol]\nknid = 'cr-t'\n");
    const ProgramResult run = run_securend({"run", file, "--out", folder / "run"});
    EXPECT_EQ(run.exit_code, 2);
    EXPECT_EQ(run.err,
              "securend: " + file.string() + ":3: unknown key 'knid'; did you mean 'kind'?\n");
    const ProgramResult gain = run_securend(
        {"run", example("demo"), "--out", folder / "run", "--set", "radio.tx_gain_db=99"});
    EXPECT_EQ(gain.exit_code, 2);
    EXPECT_THAT(gain.err, HasSubstr("takes 'tx_gain_db' from 0 to"));
    EXPECT_EQ(run_securend({"run", folder / "none.toml"}).exit_code, 2);
    EXPECT_EQ(run_securend({"run", "--wrong"}).exit_code, 2);
    EXPECT_FALSE(fs::exists(folder / "run"));
}

TEST(Command, CtrlCLeavesWholeFiles) {
    const ScratchFolder folder;
    const fs::path program = securend_path();
    const ProgramResult run =
        run_program({"bash", "-c",
                     R"("$0" run "$1" --out "$2" --set protocol.rounds=1000000 &
            until [ -s "$2/decisions.jsonl" ] || ! kill -0 $!; do sleep 0.05; done
            kill -INT $!; wait $!)",
                     program, example("line-of-sight"), folder / "run"});
    EXPECT_EQ(run.exit_code, 130) << run.err;
    EXPECT_THAT(run.out, HasSubstr("Stopped after"));
    EXPECT_EQ(lines_of(folder / "run/decisions.jsonl").at(0)["verdict"], "accept");
    EXPECT_THAT(content_of(folder / "run/events.jsonl"), HasSubstr(R"("event":"Neighbor")"));
    EXPECT_GT(lines_of(folder / "run/events.jsonl").size(), 10U);
    EXPECT_EQ(json::parse(content_of(folder / "run/run.json"))["completed"], false);
}

TEST(Command, OnlyKeysInTheTrustedListAreAccepted) {
    const ScratchFolder folder;
    ASSERT_EQ(run_securend({"keygen", "alice", "bob", "--out", folder.path()}).exit_code, 0);
    EXPECT_EQ(fs::status(folder / "alice.key").permissions(),
              fs::perms::owner_read | fs::perms::owner_write);
    EXPECT_EQ(run_securend({"keygen", "bob", "--out", folder.path()}).exit_code, 2);
    ASSERT_EQ(run_securend({"keygen", "bob", "--out", folder / "forger"}).exit_code, 0);

    const auto reasons = [&](const std::string& list, const std::string& bobs_key) {
        const auto setting = [&](const std::string& key, const std::string& file) {
            return key + "='" + (folder / file).string() + "'";
        };
        const ProgramResult run = run_securend(
            {"run", example("line-of-sight"), "--out", folder / "run", "--force", "--set",
             "protocol.rounds=1", setting("trusted_keys", list),
             setting("node.alice.key_file", "alice.key"), setting("node.bob.key_file", bobs_key)});
        EXPECT_EQ(run.exit_code, 0) << run.err;
        const std::vector<json> decisions = lines_of(folder / "run/decisions.jsonl");
        return decisions.at(0)["reason"].get<std::string>() + " " +
               decisions.at(1)["reason"].get<std::string>();
    };
    EXPECT_EQ(reasons("trusted.keys", "forger/bob.key"), "bad-signature ok");
    EXPECT_EQ(reasons("bob.pub", "bob.key"), "ok unknown-key");
}

}  // namespace
}  // namespace securend::testing
