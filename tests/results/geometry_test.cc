// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/decision_table.h"
#include "common/csv.h"
#include "results/run-folder/neighbor_graph.h"
#include "results/run-folder/run_folder.h"
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using results::LinkState;
using ::testing::HasSubstr;

constexpr const char* kRelayOn = "relay.0.enabled=true";
constexpr const char* kLinkDown = "air.link.0.up=false";

results::Geometry geometry_at(const scenario::Scenario& scenario, double distance_m,
                              const char* verifier = "alice", const char* peer = "bob") {
    return results::geometry_of({.verifier = verifier, .peer = peer, .distance_m = distance_m},
                                *results::map_stage({1, scenario}), {});
}

/// Runs the scenario into `folder`, and gives the decisions as they were made.
std::vector<protocol::Decision> run_into(const std::filesystem::path& folder,
                                         const scenario::Scenario& scenario) {
    controller::Experiment experiment(scenario, controller::open_burst_testbed);
    experiment.use_calibration(calibrated(controller::virtual_bench_of(scenario), 16));
    results::RunFolder writer(folder, IfExists::refuse, {});
    DecisionKeeper keeper;
    experiment.run({&writer, &keeper}, kNeverStop);
    return keeper.all;
}

TEST(Geometry, TellsARelayedSignalFromADirectOne) {
    EXPECT_EQ(geometry_at(two_nodes({kRelayOn, kLinkDown, "relay.0.delay_ns=1"}), 30.3).relayed,
              true);
    EXPECT_EQ(geometry_at(two_nodes(), 30.0).relayed, false);
    // 1000 ns is 299.8 m.
    const scenario::Scenario both_open = two_nodes({kRelayOn, "relay.0.delay_ns=1000"});
    EXPECT_EQ(geometry_at(both_open, 30.0).relayed, false);
    EXPECT_EQ(geometry_at(both_open, 329.8).relayed, true);

    // A beacon needs only the link from the peer.
    scenario::Scenario one_way = two_nodes({kRelayOn, kLinkDown, "air.link.0.both_ways=false"});
    EXPECT_EQ(geometry_at(one_way, 36.0).relayed, true);
    one_way.protocol.kind = "b-t";
    EXPECT_EQ(geometry_at(one_way, 30.0).relayed, false);
    EXPECT_EQ(geometry_at(one_way, 42.0, "bob", "alice").relayed, true);

    scenario::Scenario real = two_nodes({kRelayOn, kLinkDown});
    real.nodes[0].device.args = "type=b200";
    EXPECT_EQ(geometry_at(real, 42.0).relayed, std::nullopt);
    EXPECT_FALSE(geometry_at(real, 42.0).link_up);
}

TEST(Geometry, FollowsAChainOfRelays) {
    const scenario::Scenario chain = two_nodes(
        {kRelayOn, "relay.0.delay_ns=500", "relay.0.ends.1.reaches=['eve-1']"},
        "[[relay]]\nname='eve'\nkind='analog'\ndelay_ns=500\nends=[{position_m=[29.2,0,1],"
        "reaches=['mallory-2']},{position_m=[29.5,0,1],reaches=['bob']}]\n");
    EXPECT_EQ(geometry_at(chain, 329.8).relayed, true);
}

TEST(Geometry, TakesACablesLengthAtTheProtocolsSpeed) {
    const auto cabled =
        two_nodes({}, "[[cable]]\nfrom='alice'\nto='bob'\nlength_m=40\nvelocity_factor=0.8\n");
    EXPECT_DOUBLE_EQ(geometry_at(cabled, 50.0).true_m.value(), 50.0);
}

TEST(Geometry, AClockThatJumpsKeepsTheDecisionsBeforeTheJumpInPlace) {
    results::TrueClocks clocks;
    clocks.add({.radio = "alice", .round = 1, .from_s = 1.0, .air_s = 1.0, .reads = {100, 0.0}});
    clocks.add({.radio = "alice",
                .round = 2,
                .from_s = 3.0,
                .air_s = 3.0,
                .reads = {7, 0.0},
                .disturbed = true});
    EXPECT_EQ(clocks.air_s_of({.round = 2, .verifier = "alice", .time = {101, 0.5}}), 2.5);
    EXPECT_EQ(clocks.air_s_of({.round = 2, .verifier = "alice", .time = {7, 0.5}}), 3.5);
    EXPECT_EQ(clocks.air_s_of({.round = 2, .verifier = "bob"}), std::nullopt);
}

TEST(DecisionTable, HoldsEachDecisionUnroundedWithTheTrueDistanceOfAMovingNode) {
    const ScratchFolder folder;
    // At 200 m/s, the wrong frame of an exchange would put Bob 0.4 m off.
    auto scenario =
        two_nodes({"node.bob.virtual.velocity_m_s=[200,0,0]", "air.start_time_s=1800000000",
                   "protocol.kind=naive", "protocol.rounds=6"},
                  "[[change]]\nround=6\nair.link.0.up=false\nrelay.0.enabled=true\n");
    scenario.nodes[1].name = scenario.air.links[0].to = scenario.relays[0].ends[1].reaches[0] =
        "@1+1";
    const std::vector<protocol::Decision> made = run_into(folder / "run", scenario);
    std::string text = report::decision_table_header();
    results::RunReader(folder / "run").for_each_decision([&](const auto& stored) {
        text += report::decision_table_row(stored);
    });

    EXPECT_THAT(text, HasSubstr(",alice,'@1+1,"));
    CsvReader csv(text, "run.csv", {"round"}, '.');
    for (const protocol::Decision& decision : made) {
        ASSERT_TRUE(csv.next_row());
        EXPECT_EQ(csv.number(csv.column("distance_m")), decision.distance_m.value());
        EXPECT_EQ(csv.field(csv.column("path")), decision.round < 6 ? "direct" : "relayed");
        // The relay's ends lie on the line between the two, so it adds only its 40 ns.
        EXPECT_NEAR(csv.number(csv.column("true_m")).value(),
                    *decision.distance_m - (decision.round < 6 ? 0 : 40 * kMetresPerNs), 0.1);
    }
    EXPECT_GT(made.back().distance_m, 60.0);
    EXPECT_FALSE(csv.next_row());
}

TEST(NeighborGraph, CountsTheShortestRoutesThroughAWormhole) {
    // Five nodes stand in a row, and a wormhole joins the first to the fourth.
    scenario::Scenario row = two_nodes();
    row.nodes.resize(5, row.nodes[0]);
    row.nodes[4].name = "<&\"";
    const auto stage = std::make_shared<results::MappedStage>(results::MappedStage{{1, row}});
    results::NeighborGraph graph;
    const auto decide = [&](std::size_t one, std::size_t other, bool is_true, bool accepted) {
        for (const results::Pair pair : {results::Pair{one, other}, {other, one}}) {
            graph.add(stage, 1, {.pair = pair, .link_up = is_true, .are_neighbors = is_true},
                      accepted);
        }
    };
    for (std::size_t node = 0; node < 4; ++node) {
        decide(node, node + 1, true, true);
    }
    decide(0, 3, false, true);
    EXPECT_EQ(graph.count(LinkState::false_link), 1);
    // Of the ten pairs, 0-3 and 0-4 always take it, and 0-2, 1-3 and 1-4 on one route of two.
    EXPECT_EQ(graph.routes().connected_pairs, 20);
    EXPECT_DOUBLE_EQ(graph.routes().share_through_wormhole, 0.35);

    decide(0, 3, false, false);
    decide(3, 4, true, false);
    EXPECT_EQ(graph.count(LinkState::found), 3);
    EXPECT_EQ(graph.count(LinkState::missing), 1);
    EXPECT_EQ(graph.routes().connected_pairs, 12);
    EXPECT_EQ(graph.routes().share_through_wormhole, 0.0);
    EXPECT_THAT(
        results::to_graphml({{"cr-tl", graph}}),
        HasSubstr(
            R"(target="&#60;&#38;&#34;"><data key="protocol">cr-tl</data><data key="state">missing)"));
}

}  // namespace
}  // namespace securend::testing
