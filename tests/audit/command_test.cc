// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/support/program.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

const std::string kFastRelay = SECUREND_SCENARIOS "/fast-relay.toml";

TEST(AuditCommand, JudgesARunAndOpensItsRemains) {
    const ScratchFolder folder;
    const ProgramResult run =
        run_securend({"run", kFastRelay, "--out", folder.path(), "--set", "protocol.rounds=2",
                      "protocol.reply_delay_ms=2", "change=[{round=2,protocol={kind='cr-t'}}]"});
    EXPECT_EQ(run.exit_code, 0) << run.err;
    EXPECT_THAT(run.out, HasSubstr("Audit: ND1 violated; failed assumption: relay-delay."));

    const ProgramResult fooled = run_securend({"audit", folder.path()});
    EXPECT_EQ(fooled.exit_code, 1);
    EXPECT_THAT(fooled.out, ContainsRegex("ND1 +cr-tl +no false neighbor +holds"));
    EXPECT_THAT(fooled.out, ContainsRegex("mallory-2 +Dcast challenge"));
    EXPECT_THAT(run_securend({"audit", folder.path(), "--json"}).out,
                HasSubstr(R"("bug":false,"failed_assumptions":[{"name":"relay-delay")"));

    // As if it had been killed in the middle of a line, early in round 2.
    const std::string events = content_of(folder / "events.jsonl");
    folder.write("events.jsonl", events.substr(0, events.find(R"("round":2)") + 600));
    const ProgramResult damaged = run_securend({"audit", folder.path()});
    EXPECT_EQ(damaged.exit_code, 2);
    EXPECT_THAT(damaged.err, ContainsRegex("events.jsonl:[0-9]+: this line is not"));
    folder.write("run.json", R"({"completed": false})");
    const ProgramResult killed = run_securend({"audit", folder.path()});
    EXPECT_EQ(killed.exit_code, 0) << killed.out << killed.err;
    EXPECT_THAT(killed.out, HasSubstr("the run did not complete"));

    folder.write("events.jsonl", "{\"format\":1,\"event\":\"Bcast\",\"node\":7}\n");
    EXPECT_THAT(run_securend({"audit", folder.path()}).err,
                HasSubstr("events.jsonl:1: 'node' must be a text"));
    EXPECT_THAT(run_securend({"audit", folder / "nothing"}).err, HasSubstr("it has no run.json"));
}

TEST(AuditCommand, RadioFaultsAreLinksDownAndNoBugs) {
    const ScratchFolder folder;
    const ProgramResult run =
        run_securend({"run", kFastRelay, "--out", folder.path(), "--set", "protocol.rounds=12",
                      "protocol.reply_delay_ms=2", "air.link.0.up=true", "relay.0.enabled=false",
                      "air.random_faults_per_s=20"});
    EXPECT_THAT(run.out, ContainsRegex("Audit: ND1 holds; .*link-up")) << run.err;
    EXPECT_THAT(run.out, Not(HasSubstr("bug")));
}

TEST(AuditCommand, AnAttackRunsThroughGrUhd) {
    const ScratchFolder folder;
    const ProgramResult run = run_securend({"run", kFastRelay, "--out", folder.path(), "--set",
                                            "protocol.rounds=2", "relay.0.attack.tactic=replay"});
    EXPECT_THAT(run.err, Not(HasSubstr("burst by burst")));
    EXPECT_THAT(run.out, HasSubstr("Audit: ND1, ND2 and every rule hold."));
}

TEST(CheckCommand, SaysWhoIsFooledAndWhy) {
    const ProgramResult check = run_securend({"check", kFastRelay});
    EXPECT_EQ(check.exit_code, 0) << check.err;
    EXPECT_THAT(check.out,
                ContainsRegex("alice +bob +FOOLED 41.99 m +- +FOOLED 41.99 m +- +reject 41.99 m"));
    EXPECT_THAT(check.out, HasSubstr("fails  Δrelay ≥ 2R/v = 667.1 ns; it is 40.0 ns"));
    EXPECT_THAT(check.out, HasSubstr("cr-tl (the scenario's): ND1 is guaranteed"));
    EXPECT_THAT(check.out, HasSubstr("b-t: cannot run"));
}

TEST(CheckCommand, SummarisesALargeNetwork) {
    // Each of 20 nodes hears those next to it, which makes 55 pairs, and the wormhole joins 16.
    const std::string wormhole = SECUREND_SCENARIOS "/wormhole.toml";
    const ProgramResult check =
        run_securend({"check", wormhole, "--set", "change=[]", "protocol.group=false"});
    EXPECT_EQ(check.exit_code, 0) << check.err;
    EXPECT_THAT(check.out, ContainsRegex("naive +110 +0 +0 +238 +32 +0 +a1/e1, "));
    EXPECT_THAT(check.out, ContainsRegex("cr-tl +110 +0 +32 +238 +0 +0"));
    EXPECT_THAT(check.out, HasSubstr("The errors are those of 9 of the 20 radios"));
    EXPECT_THAT(check.err, HasSubstr("set protocol.group = true"));
}

}  // namespace
}  // namespace securend::testing
