// SPDX-License-Identifier: GPL-3.0-or-later
// For every rule, a good trace is corrupted, and that rule must fail.
#include "tests/paper/trial.h"

#include <gmock/gmock.h>

#include <algorithm>

namespace securend::testing {
namespace {

using audit::Event;
using audit::Id;
using audit::Message;
using audit::Status;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using enum Event::Type;
using enum Message::Type;

/// A run in which all holds. Alice and Carol are neighbors in line of sight, and a relay that is
/// too slow to fool anyone joins Alice and Bob.
class GoodRun {
public:
    explicit GoodRun(const std::string& protocol, const std::vector<std::string>& more = {}) {
        std::vector<std::string> settings{"change=[]", "protocol.rounds=2", "relay.0.delay_ns=2000",
                                          "air.link.1.nlos_m=0", "protocol.kind=" + protocol};
        settings.insert(settings.end(), more.begin(), more.end());
        const scenario::Scenario scenario = paper_scenario("obstacle", settings);
        good_ = trace = run_trial(scenario, calibration_for(scenario, 8)).trace;
    }

    Id id(const std::string& name) const {
        return static_cast<Id>(std::ranges::find(trace.names, name) - trace.names.begin());
    }

    /// The first such event of a node that has to do with `other`.
    Event& event(const std::string& node, Event::Type type, Message::Type frame = unknown,
                 const std::string& other = "") {
        for (Event& one : trace.events) {
            const Message& held = one.message == audit::kNone ? Message{} : message(one);
            if (one.node == id(node) && one.type == type && held.type == frame &&
                (other.empty() || held.party == id(other) || one.from == id(other))) {
                return one;
            }
        }
        throw std::logic_error("the run has no such event");
    }

    Message& message(const Event& one) { return trace.messages[one.message]; }
    Event& fresh_of(const Event& sent) { return *(&trace.events[&sent - trace.events.data()] - 1); }
    void remove(const Event& one) {
        trace.events.erase(trace.events.begin() + (&one - trace.events.data()));
    }

    /// Audits the trace, and makes it good again.
    audit::Report report() { return audit_trace(std::exchange(trace, good_)); }
    std::vector<std::string> findings() { return findings_of(report()); }

    audit::Trace trace;

private:
    audit::Trace good_;
};

Status status_of(const audit::Report& report, const std::string& rule) {
    return std::ranges::find(report.rules, rule, &audit::RuleResult::rule)->status();
}

TEST(Audit, AGoodRunExercisesEveryRuleAndBreaksNone) {
    for (const char* protocol : {"b-t", "b-tl", "cr-t", "cr-tl"}) {
        const audit::Report report = GoodRun(protocol).report();
        EXPECT_THAT(findings_of(report), IsEmpty()) << protocol;
        EXPECT_EQ(report.rules.size(), protocol[0] == 'b' ? 13U : 14U);
        for (const audit::RuleResult& rule : report.rules) {
            EXPECT_GT(rule.checked, 0U) << protocol << " " << rule.rule;
        }
    }
}

TEST(Audit, HoldsOnFreeClocksAtUnixTimeWithAveragingAndAnSdrRelay) {
    GoodRun run("cr-tl", {"air.start_time_s=1.8e9", "protocol.exchanges_per_decision=2",
                          "protocol.rounds=1", "node.0.virtual={clock_ppm=20}",
                          "node.1.virtual={clock_ppm=-20}", "relay.0.kind=sdr",
                          "relay.0.delay_ns=1.2e6", "relay.0.ends.0.device='type=virtual'",
                          "relay.0.ends.1.device='type=virtual'", "protocol.reply_delay_ms=10"});
    const audit::Report report = run.report();
    EXPECT_THAT(findings_of(report), IsEmpty());
    EXPECT_GT(std::ranges::find(report.rules, "A1", &audit::RuleResult::rule)->checked, 0U);
}

TEST(Audit, SettingRulesFail) {
    GoodRun run("cr-tl");
    Event* heard = &run.event("carol", receive, challenge, "bob");
    heard->time = heard->time - 3e-9;
    EXPECT_THAT(run.findings(), ElementsAre("S1: bug"));

    run.trace.settings[0].declared_links[{run.id("alice"), run.id("carol")}].up = false;
    EXPECT_THAT(run.findings(), Contains("S1: bug"));

    run.remove(run.event("carol", receive, challenge, "bob"));
    EXPECT_THAT(run.findings(), ElementsAre("S2: link-up"));

    run.remove(run.event("bob", receive, challenge, "carol"));
    EXPECT_THAT(run.findings(), ElementsAre("S3: link-up"));

    run.event("alice", bcast, challenge).type = dcast;
    EXPECT_THAT(run.findings(), Contains("S4: bug"));
    run.event("mallory-2", dcast, challenge).type = bcast;
    EXPECT_THAT(run.findings(), Contains("S4: bug"));
    run.event("carol", receive, response).node = 99;
    EXPECT_THAT(run.findings(), Contains("S4: bug"));
}

TEST(Audit, OnANamedAirAGuestMayHaveSentWhatNobodyElseDid) {
    GoodRun run("cr-tl", {"air.name=lab"});
    Event& heard = run.event("carol", receive, challenge, "bob");
    heard.time = heard.time - 3e-9;
    EXPECT_THAT(run.findings(), ElementsAre("S1: known-setting"));

    run.event("alice", bcast, challenge).type = dcast;
    EXPECT_THAT(run.findings(), Contains("S4: bug"));
}

TEST(Audit, FreshnessAndAdversaryRulesFail) {
    GoodRun run("cr-tl");
    Event* made = &run.fresh_of(run.event("alice", bcast, final_frame));
    made->time = made->time + 1e-6;
    EXPECT_THAT(run.findings(), ElementsAre("F1: bug"));

    run.trace.events.push_back(run.event("alice", fresh));
    EXPECT_THAT(run.findings(), ElementsAre("F1: bug"));

    run.remove(run.event("alice", receive, response));
    EXPECT_THAT(run.findings(), Contains("F1: bug"));

    // A forged signature on nonces that were overheard.
    Event& forged = run.event("mallory-1", dcast, authenticator);
    run.trace.messages.push_back(run.message(forged));
    forged.message = static_cast<Id>(run.trace.messages.size() - 1);
    const std::vector<std::string> findings = run.findings();
    EXPECT_THAT(findings, Contains("A1: bug"));
    EXPECT_THAT(findings, ::testing::Not(Contains("A2: bug")));

    Event* hasty = &run.event("mallory-2", dcast, challenge, "carol");
    hasty->time = hasty->time - 0.5e-9;
    EXPECT_THAT(run.findings(), ElementsAre("A2: bug"));
}

/// A declaration of Alice's that Bob is her neighbor, timed on the frame that the relay carried.
void declare_bob(GoodRun& run, const Event& timed) {
    Event declaration = run.event("alice", neighbor, unknown, "carol");
    declaration.from = run.id("bob");
    declaration.at = timed.time;
    run.trace.events.push_back(declaration);
}

class Protocols : public ::testing::TestWithParam<std::pair<std::string, std::string>> {
protected:
    static std::string bug(const std::string& rule) {
        return rule + " " + GetParam().first + ": bug";
    }
    static std::string nd2() { return bug("ND2 " + GetParam().second); }
};
class Beacons : public Protocols {};
class Challenges : public Protocols {};

TEST_P(Beacons, EachRuleFails) {
    GoodRun run(GetParam().first);
    Event* start = &run.event("alice", nd_start);
    start->time = start->time + 1e-9;
    EXPECT_THAT(run.findings(), Contains(bug("P1")));

    Message* sent = &run.message(run.event("alice", bcast, beacon));
    sent->time = sent->time + 1e-9;
    EXPECT_THAT(run.findings(), ElementsAre(bug("P2")));
    run.message(run.event("alice", bcast, beacon)).stated.location_m = {0.1, 0, 1};
    EXPECT_THAT(run.findings(), Contains(bug("P2")));

    run.remove(run.event("alice", neighbor));
    EXPECT_THAT(run.findings(), ElementsAre(bug("P3"), nd2()));

    declare_bob(run, run.event("alice", receive, beacon, "bob"));
    EXPECT_THAT(run.findings(), ElementsAre(bug("ND1"), bug("P4")));

    Event* declared = &run.event("alice", neighbor);
    declared->at = declared->at + 1e-9;
    EXPECT_THAT(run.findings(), ElementsAre(bug("P4")));
}

TEST_P(Challenges, EachRuleFails) {
    for (const char* form : {"protocol.double_sided=true", "protocol.double_sided=false"}) {
        GoodRun run(GetParam().first, {form});
        run.event("alice", nd_start).peer = run.id("carol");
        EXPECT_THAT(run.findings(), Contains(bug("P1")));

        run.remove(run.event("carol", bcast, response));
        EXPECT_THAT(run.findings(), Contains(bug("P2")));
        run.remove(run.event("carol", bcast, authenticator));
        EXPECT_THAT(run.findings(), Contains(bug("P2")));

        run.message(run.event("carol", bcast, authenticator)).reply_delay_s += 1e-9;
        EXPECT_THAT(run.findings(), ElementsAre(bug("P3")));
        run.message(run.event("carol", bcast, authenticator)).stated.location_m = {0.1, 20, 1};
        EXPECT_THAT(run.findings(), Contains(bug("P3")));

        run.remove(run.event("alice", neighbor, unknown, "alice"));
        EXPECT_THAT(run.findings(), ElementsAre(bug("P4"), nd2()));

        declare_bob(run, run.event("alice", receive, response));
        EXPECT_THAT(run.findings(), ElementsAre(bug("ND1"), bug("P5")));

        run.remove(run.event("alice", receive, authenticator, "carol"));
        EXPECT_THAT(run.findings(), Contains(bug("P5")));
    }
}

using Form = std::pair<std::string, std::string>;
INSTANTIATE_TEST_SUITE_P(Audit, Beacons,
                         ::testing::Values(Form("b-t", "B/T"), Form("b-tl", "B/TL")));
INSTANTIATE_TEST_SUITE_P(Audit, Challenges,
                         ::testing::Values(Form("cr-t", "CR/T"), Form("cr-tl", "CR/TL")));

TEST(Audit, AFindingShowsTheWayThroughTheRelay) {
    const audit::Finding finding = GoodRun("b-t", {"relay.0.delay_ns=40"}).report().findings.at(0);
    EXPECT_EQ(finding.count, 4U);
    std::vector<std::string> steps;
    steps.reserve(finding.timeline.size());
    for (const audit::Witness& witness : finding.timeline) {
        steps.push_back(witness.node + " " + witness.event);
    }
    EXPECT_THAT(steps, ElementsAre("alice Bcast beacon", "mallory-1 Receive beacon",
                                   "mallory-2 Dcast beacon", "bob Receive beacon",
                                   "bob Neighbor: bob hears alice"));
    EXPECT_NEAR(finding.timeline[3].after_s, 140.07e-9, 0.5e-9);
    EXPECT_THAT(to_text(finding), HasSubstr("Δrelay is 40.0 ns, and b-t needs R/v = 333.6 ns"));
}

TEST(Audit, ALostHostIsNamedAndIsNoBug) {
    GoodRun run("b-t");
    const Event missing = run.event("alice", neighbor);
    run.remove(run.event("alice", neighbor));
    run.trace.fault_reasons = {"host-lost"};
    run.trace.events.push_back(
        {.type = fault, .node = missing.node, .round = missing.round, .reason = 0});
    const audit::Report report = run.report();
    ASSERT_THAT(findings_of(report), ElementsAre("ND2 B/T b-t: link-up"));
    EXPECT_THAT(to_text(report.findings[0]), HasSubstr("alice's host was lost"));
}

TEST(Audit, WhatAKilledRunLeftUndoneIsNotChecked) {
    GoodRun run("cr-tl");
    const std::size_t whole = run.trace.events.size();
    for (std::size_t kept = 0; kept <= whole; ++kept) {
        run.trace.events.resize(kept);
        run.trace.completed = false;
        EXPECT_THAT(run.findings(), IsEmpty()) << "after " << kept << " events";
    }
    run.trace.events.pop_back();
    EXPECT_THAT(run.findings(), Contains("P4 cr-tl: bug"));
}

TEST(Audit, RealRadiosAreHeldToTheLinksThatAreDeclared) {
    GoodRun run("cr-t", {"relay.0.delay_ns=40"});
    const auto as_real = [&] {
        run.trace.clocks.clear();
        run.trace.settings[0].is_virtual = false;
        std::erase_if(run.trace.events, [](const Event& event) { return event.in_true_time; });
    };
    as_real();
    const audit::Report declared = run.report();
    EXPECT_THAT(findings_of(declared), ElementsAre("ND1 cr-t: relay-delay"));
    for (const char* rule : {"S1", "S2", "S3", "A1", "A2"}) {
        EXPECT_EQ(status_of(declared, rule), Status::not_checked) << rule;
    }
    for (const char* rule : {"S4", "F1", "P5", "ND2 CR/T"}) {
        EXPECT_EQ(status_of(declared, rule), Status::holds) << rule;
    }

    as_real();
    run.trace.settings[0].declared_links.clear();
    const audit::Report undeclared = run.report();
    EXPECT_TRUE(undeclared.holds());
    EXPECT_EQ(status_of(undeclared, "ND1"), Status::not_checked);
    EXPECT_THAT(verdict_of(undeclared),
                HasSubstr("not checked: S1, S2, S3, A1, A2, ND1, ND2 CR/T"));
}

}  // namespace
}  // namespace securend::testing
