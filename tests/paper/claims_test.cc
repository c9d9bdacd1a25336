// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/scenario_file.h"
#include "tests/paper/trial.h"
#include "tests/support/exact_calibration.h"

#include <gmock/gmock.h>

#include <algorithm>

namespace securend::testing {
namespace {

using controller::forecast;
using controller::PairForecast;
using protocol::Verdict;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::UnorderedElementsAre;

constexpr double kMetresPerNs = 0.299792458;

/// Runs a scenario, and holds each decision against what `check` says of its round.
Trial run_as_forecast(const std::string& name) {
    const scenario::Scenario first = paper_scenario(name);
    const auto calibration = calibration_for(first);
    Trial trial = run_trial(first, calibration);
    scenario::Scenario stage = first;
    auto change = first.changes.begin();
    EXPECT_EQ(trial.decisions.size(), static_cast<std::size_t>(first.protocol.rounds) *
                                          first.nodes.size() * (first.nodes.size() - 1));
    for (const protocol::Decision& decision : trial.decisions) {
        if (change != first.changes.end() && std::cmp_equal(change->round, decision.round)) {
            stage = with_settings(stage, (change++)->settings);
        }
        for (const PairForecast& link : forecast(stage, &calibration).links) {
            if (link.verifier == decision.verifier && link.peer == decision.peer &&
                !stage.has_interference()) {
                EXPECT_EQ(name_of(link.outcome), name_of(decision.verdict))
                    << link.verifier << " on " << link.peer << " in round " << decision.round;
            }
        }
    }
    return trial;
}

/// The guarantee on radios that measure exactly.
controller::Guarantee without_errors(const scenario::Scenario& scenario) {
    const calibration::RadioCalibration exact = exact_calibration(scenario);
    return controller::guarantee_of(scenario, {&exact});
}

/// Bisects for the relay's delay at which Bob stops accepting Alice.
void expect_edge(const std::string& name, double paper_ns,
                 const std::vector<std::string>& more = {}) {
    std::vector<std::string> settings{"change=[]", "protocol.rounds=1"};
    settings.insert(settings.end(), more.begin(), more.end());
    scenario::Scenario scenario = paper_scenario(name, settings);
    const auto calibration = calibration_for(scenario);
    const controller::Forecast expected = forecast(scenario, &calibration);
    double fooled_ns = 0.0;
    double safe_ns = 2000.0;
    while (safe_ns - fooled_ns > 0.5) {
        const double delay_ns = scenario.relays[0].delay_ns = (fooled_ns + safe_ns) / 2;
        (run_trial(scenario, calibration).verdicts("bob", "alice") == "A" ? fooled_ns : safe_ns) =
            delay_ns;
    }
    EXPECT_NEAR(safe_ns, paper_ns, 0.02 * paper_ns);
    EXPECT_NEAR(safe_ns, 1e9 * expected.links[1].edge_s.value(), 1.0);
    const double blind_spot_ns = 1e9 * expected.guarantee.blind_spot().value().one_direction_s;
    EXPECT_NEAR(safe_ns, blind_spot_ns, 0.02 * blind_spot_ns);
    EXPECT_LT(safe_ns, blind_spot_ns);
}

TEST(Claims, BeaconsTurnSafeAtRangeOverSpeed) {
    const Trial trial = run_as_forecast("b-t-edge");
    EXPECT_EQ(trial.verdicts("bob", "alice"), "AAAARRRR");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 b-t: relay-delay"));
    expect_edge("b-t-edge", 100 / kMetresPerNs);
}

TEST(Claims, ChallengesUnderAOneWayRelayTurnSafeAtTwiceThat) {
    const Trial trial = run_as_forecast("cr-t-edge");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAAARRRR");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-t: relay-delay"));
    expect_edge("cr-t-edge", 200 / kMetresPerNs);
    expect_edge("cr-t-edge", 200 / kMetresPerNs, {"protocol.double_sided=false"});
}

TEST(Claims, TheOuterFramesOfDoubleSidedRangingWeighAQuarter) {
    const Trial trial = run_trial(paper_scenario(
        "cr-t-edge", {"change=[]", "protocol.rounds=1", "relay.0.delay_ns=0",
                      "relay.0.attack={tactic='delay',frames=['challenge'],hold_ns=1000}"}));
    EXPECT_NEAR(trial.decisions[0].distance_m.value(), 0.5 + 250 * kMetresPerNs, 0.1);
}

TEST(Claims, AnObstacleBeatsTimeAloneAndLocationsCostTheCorner) {
    const Trial trial = run_as_forecast("obstacle");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAAARRRR");
    EXPECT_EQ(trial.verdicts("alice", "carol"), "AAAARRRR");
    EXPECT_EQ(trial.verdicts("bob", "carol"), "AAAAAAAA");
    EXPECT_THAT(findings_of(trial.report),
                ElementsAre("ND1 b-t: relay-delay", "ND1 cr-t: relay-delay"));
}

TEST(Claims, AFasterAdversaryChannelBeatsLocations) {
    const Trial trial = run_as_forecast("coax");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAAARR");
    EXPECT_THAT(findings_of(trial.report),
                ElementsAre("ND1 b-tl: adversary-speed", "ND1 cr-tl: adversary-speed"));
}

TEST(Claims, ANegativeDelayHidesADetour) {
    const Trial trial = run_as_forecast("negative-delay");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAARRR");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-tl: relay-delay"));
}

TEST(Claims, AClockErrorHidesARelayFromBeaconsOnly) {
    const Trial trial = run_as_forecast("clock-error");
    EXPECT_EQ(trial.verdicts("bob", "alice"), "AAARRR");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "RRRRRR");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 b-tl: accurate-clocks"));
}

TEST(Claims, ALocationErrorCostsTheLinkAndHidesARelay) {
    const Trial trial = run_as_forecast("location-error");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "RRRAAA");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-tl: accurate-locations",
                                                       "ND2 CR/TL cr-tl: accurate-locations"));
}

TEST(Claims, JammingAndOutagesCostAvailabilityOnly) {
    const Trial trial = run_as_forecast("jamming");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AANNRRAA");
    EXPECT_THAT(findings_of(trial.report),
                UnorderedElementsAre("S2: link-up", "ND2 CR/TL cr-tl: link-up"));
    EXPECT_THAT(verdict_of(trial.report), HasSubstr("ND1 holds"));
}

TEST(Claims, ALocationMayBeAsOldAsToleranceOverSpeed) {
    const Trial trial = run_as_forecast("moving");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAARRRAAA");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-tl: accurate-locations",
                                                       "ND2 CR/TL cr-tl: accurate-locations"));
    // 1 m at 20 m/s is 50 ms, of which a round takes up to 20.
    const auto calibration = calibration_for(paper_scenario("moving"));
    for (const auto& [age_s, verdicts] : {std::pair("0.025", "AA"), std::pair("0.055", "RR")}) {
        const scenario::Scenario aged =
            paper_scenario("moving", {"change=[]", "protocol.rounds=2",
                                      std::string("node.bob.errors.location_age_s=") + age_s});
        EXPECT_EQ(run_trial(aged, calibration).verdicts("bob", "alice"), verdicts);
    }
}

TEST(Claims, ASignatureOfOneProtocolIsUselessInAnother) {
    const Trial trial = run_as_forecast("composability");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAARRR");
    EXPECT_EQ(trial.decisions.back().reason, protocol::reason::kBadSignature);
    EXPECT_THAT(findings_of(trial.report), IsEmpty());
}

TEST(Claims, AnInsiderIsReportedAsOutsideTheGuarantee) {
    const Trial trial = run_as_forecast("insider");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAAAAA");
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-tl: correct-nodes"));
    EXPECT_THAT(without_errors(paper_scenario("insider")).withheld, HasSubstr("insider"));
}

TEST(Claims, TheDelaysOfAChainAddUp) {
    const Trial trial = run_as_forecast("chain");
    EXPECT_EQ(trial.verdicts("alice", "bob"), "AAARRR");
    EXPECT_NEAR(trial.decisions.back().distance_m.value(), 30 + 40 * kMetresPerNs, 0.1);
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-t: relay-delay"));
}

TEST(Claims, ToleranceIsABlindSpot) {
    const Trial trial =
        run_trial(paper_scenario("obstacle", {"change=[]", "protocol.kind=cr-tl",
                                              "protocol.rounds=1", "relay.0.delay_ns=3"}));
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 cr-tl: no-tolerance"));
}

TEST(Check, StatesTheBlindSpotOfEachMethod) {
    const auto spot_ns = [](const std::vector<std::string>& settings) {
        return 1e9 * without_errors(paper_scenario("obstacle", settings))
                         .blind_spot()
                         .value()
                         .any_frame_s;
    };
    EXPECT_NEAR(spot_ns({}), 101 / kMetresPerNs, 0.01);
    EXPECT_NEAR(spot_ns({"protocol.kind=b-tl"}), 1 / kMetresPerNs, 0.01);
    EXPECT_NEAR(spot_ns({"protocol.kind=cr-t", "protocol.double_sided=false"}), 202 / kMetresPerNs,
                0.01);
    EXPECT_NEAR(spot_ns({"protocol.kind=cr-tl"}), 4 / kMetresPerNs, 0.01);
    EXPECT_NEAR(spot_ns({"protocol.kind=b-tl", "node.bob.errors={clock_ns=5,location_m=[0,2,0]}"}),
                5 + 3 / kMetresPerNs, 0.01);
    EXPECT_TRUE(without_errors(paper_scenario("obstacle", {"protocol.kind=cr-tl"})).nd1);
    EXPECT_FALSE(without_errors(paper_scenario("obstacle")).nd1);
    EXPECT_FALSE(without_errors(paper_scenario("coax")).nd1);
}

TEST(Scenarios, NameWhatIsWrongWithAnAdversary) {
    const auto complaint = [](const std::string& name, const std::string& setting) -> std::string {
        try {
            paper_scenario(name, {setting});
        } catch (const InputError& error) {
            return error.what();
        }
        return "";
    };
    EXPECT_THAT(complaint("leading-edge", "relay.0.attack.frames=['responce']"),
                HasSubstr("response"));
    EXPECT_THAT(complaint("leading-edge", "relay.0.delay_ns=-1"), HasSubstr("0 or more"));
    EXPECT_THAT(complaint("chain", "relay.0.attack.tactic=drop"), HasSubstr("no node 'trudy-1'"));
    EXPECT_THAT(complaint("composability", "node.bob.protocol=b-t"), HasSubstr("different frames"));
    EXPECT_THAT(complaint("moving", "node.bob.virtual.velocity_m_s.0=2e4"),
                HasSubstr("within 10000"));
}

TEST(Adversaries, ThoseThatTreatFramesWholeShortenNothing) {
    AttackBench bench(40);
    int measured = 0;
    for (const Adversary& adversary : adversaries()) {
        if (adversary.name.starts_with("adds")) {
            break;
        }
        for (const char* protocol : {"b-t", "cr-tl"}) {
            const AttackResult result = bench.run(adversary, protocol, 4);
            EXPECT_EQ(result.trials, 4U);
            EXPECT_EQ(result.accepted + result.unexplained, 0U)
                << adversary.name << ", " << protocol;
            // A replayed frame is never taken for the one that is due, and a dropped one ends its
            // exchange.
            const bool spoils_exchange =
                adversary.name.starts_with("replays") ||
                (adversary.name.starts_with("drops") && protocol[0] == 'c');
            ASSERT_EQ(result.shortening_m.has_value(), !spoils_exchange)
                << adversary.name << ", " << protocol;
            if (result.shortening_m) {
                EXPECT_LT(*result.shortening_m, 0.1) << adversary.name << ", " << protocol;
                ++measured;
            }
        }
    }
    EXPECT_GE(measured, 15);
}

TEST(Adversaries, DecodingCostsAWholeFrame) {
    const Trial trial =
        run_trial(paper_scenario("leading-edge", {"protocol.kind=naive", "protocol.rounds=1",
                                                  "relay.0.attack={tactic='decode'}"}));
    // The 2,048 ranging chips alone last 164 µs.
    EXPECT_GT(trial.decisions[0].tof_ns.value(), 164e3);
    EXPECT_THAT(findings_of(trial.report), ElementsAre("ND1 naive: secure-protocol"));
}

TEST(Adversaries, NoiseThatBlursTheTimeBuysNoAccept) {
    // The relay is 10 cm outside the tolerance, and its blind guesses blur by more than that.
    const Trial trial = run_trial(paper_scenario(
        "leading-edge", {"protocol.kind=b-tl", "protocol.rounds=30", "relay.0.delay_ns=3.67",
                         "relay.0.attack={tactic='guess',advance_ns=40,boost_db=10}"}));
    EXPECT_THAT(trial.decisions, Contains(::testing::Field(&protocol::Decision::reason,
                                                           protocol::reason::kTooNoisy)));
    EXPECT_EQ(std::ranges::count(trial.decisions, Verdict::accept, &protocol::Decision::verdict),
              0);
}

TEST(Adversaries, ReadingTheLeadingEdgeIsReportedAsANegativeDelay) {
    const Trial trial = run_trial(paper_scenario("leading-edge"));
    EXPECT_THAT(trial.verdicts("alice", "bob"), HasSubstr("A"));
    EXPECT_THAT(findings_of(trial.report),
                ElementsAre("ND1 cr-tl: atomic-messages", "S1: atomic-messages"));
}

}  // namespace
}  // namespace securend::testing
