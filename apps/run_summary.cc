// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/run_summary.h"

#include "apps/table.h"
#include "calibration/rates.h"
#include "common/quantity_text.h"
#include "results/run-folder/neighbor_graph.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::apps {
namespace {

using controller::RunSummary;

/// A larger network gets a row for each protocol instead of one for each pair.
constexpr std::size_t kMostNodesWithPairs = 8;

std::string reasons_of(const controller::Tally& tally) {
    std::string text;
    for (const auto& [reason, count] : tally.reasons) {
        if (reason != protocol::reason::kOk) {
            text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, reason);
        }
    }
    return text;
}

void print_pairs(const RunSummary& summary) {
    std::vector<Row> rows{{"protocol", "verifier", "peer", "accept", "reject", "no-result",
                           "mean distance", "reasons"}};
    for (const controller::Tally& tally : summary.tallies) {
        rows.push_back({tally.protocol, tally.verifier, tally.peer});
        for (const std::uint64_t count : tally.verdicts) {
            rows.back().push_back(std::to_string(count));
        }
        rows.back().push_back(tally.measured > 0 ? format_length(tally.mean_distance_m) : "-");
        rows.back().push_back(reasons_of(tally));
    }
    fmt::print("{}\n", format_table(rows, "<<<>>>><"));
}

void print_network(const results::NeighborGraphs& graphs) {
    using enum results::LinkState;
    std::vector<Row> rows{{"protocol", "round", "links found", "missing", "false",
                           "shortest routes through a wormhole"}};
    for (const auto& [protocol, graph] : graphs) {
        const results::Routes routes = graph.routes();
        rows.push_back(
            {protocol, std::to_string(graph.round()), std::to_string(graph.count(found)),
             std::to_string(graph.count(missing)), std::to_string(graph.count(false_link)),
             routes.connected_pairs > 0 ? calibration::percent(routes.share_through_wormhole)
                                        : "-"});
    }
    fmt::print("{}\n", format_table(rows, "<>>>>>"));
}

void print_nodes(const RunSummary& summary) {
    std::vector<Row> rows{
        {"node", "sent", "detected", "decoded", "verified", "late", "overflowed", "neighbors"}};
    for (const controller::StationStatus& station : summary.stations) {
        const protocol::NodeCounters& counters = station.counters;
        rows.push_back({station.name});
        for (const std::uint64_t count :
             {counters.sent, station.frames_detected, station.frames_decoded, counters.verified,
              counters.late, counters.overflows}) {
            rows.back().push_back(std::to_string(count));
        }
        std::string names;
        for (const protocol::Neighbor& neighbor : station.neighbors) {
            names += (names.empty() ? "" : ", ") + neighbor.name;
        }
        rows.back().push_back(names.empty() ? "none"
                              : station.neighbors.size() > kMostNodesWithPairs
                                  ? fmt::format("{} nodes", station.neighbors.size())
                                  : names);
    }
    fmt::print("{}\n", format_table(rows, "<>>>>>><"));
}

void print_relays(const RunSummary& summary) {
    std::vector<Row> rows{
        {"relay", "bursts", "late", "delay achieved", "slowest between its ends"}};
    for (const controller::RelayStatus& relay : summary.relays) {
        const std::string shortest = format_duration(relay.shortest_delay_s);
        const std::string longest = format_duration(relay.longest_delay_s);
        const bool any = relay.carried > relay.late;
        rows.push_back({relay.name, std::to_string(relay.carried), std::to_string(relay.late),
                        !any                  ? "-"
                        : shortest == longest ? shortest
                                              : fmt::format("{} to {}", shortest, longest),
                        relay.carried > 0 ? format_duration(relay.slowest_passage_s) : "-"});
    }
    if (rows.size() > 1) {
        fmt::print("{}\n", format_table(rows, "<>>>>"));
    }
}

/// Gives the analog relay that only forwards, if it is the only one and nothing moves in the run.
const scenario::Relay* sole_steady_relay_of(const scenario::Scenario& run) {
    const auto moves_a_path = [](const scenario::Change& change) {
        return !std::ranges::all_of(change.settings, [](const scenario::Setting& setting) {
            return setting.key.starts_with("protocol.");
        });
    };
    if (std::ranges::any_of(run.changes, moves_a_path) || run.has_moving_nodes() ||
        std::ranges::count(run.relays, true, &scenario::Relay::enabled) != 1) {
        return nullptr;
    }
    const scenario::Relay& relay = *std::ranges::find(run.relays, true, &scenario::Relay::enabled);
    return relay.kind == scenario::RelayKind::analog && !relay.attack ? &relay : nullptr;
}

/// A relay's measured delay is its stated one, plus whatever the scenario's path leaves
/// unexplained.
void print_analog_relays(const RunSummary& summary) {
    const scenario::Scenario& run = summary.stages.back().scenario;
    const scenario::Relay* relay = sole_steady_relay_of(run);
    if (relay == nullptr || run.nodes.size() > kMostNodesWithPairs) {
        return;
    }
    const auto paths = results::map_stage(summary.stages.back())->paths;
    std::vector<Row> rows{{"relay", "protocol", "verifier", "peer", "delay stated", "measured"}};
    for (const controller::Tally& tally : summary.tallies) {
        const std::size_t verifier = run.node_index(tally.verifier);
        const std::size_t peer = run.node_index(tally.peer);
        const controller::Path& path = (*paths)[peer][verifier];
        if (path.link_up || (*paths)[verifier][peer].link_up || !path.relayed ||
            tally.measured == 0 ||
            tally.reasons.contains(std::string(protocol::reason::kUncalibrated))) {
            continue;
        }
        const double stated_s = relay->delay_ns * 1e-9;
        const double excess_s =
            tally.mean_distance_m / run.policy().propagation_speed_m_s - path.delay_s;
        rows.push_back({relay->name, tally.protocol, tally.verifier, tally.peer,
                        format_duration(stated_s), format_duration(stated_s + excess_s)});
    }
    if (rows.size() > 1) {
        fmt::print("{}\n", format_table(rows, "<<<<>>"));
    }
}

}  // namespace

void print_guarantee(const controller::Guarantee& guarantee, std::string_view indent) {
    const std::vector<std::string> sentences = sentences_of(guarantee, controller::Wording::full);
    for (const std::string& sentence : sentences) {
        fmt::print("{}{}{}\n", indent, &sentence == &sentences.front() ? "" : "  ", sentence);
    }
}

void print_guarantees(const RunSummary& summary) {
    for (const controller::Stage& stage : summary.stages) {
        print_guarantee(stage.guarantee);
    }
    if (std::ranges::any_of(summary.stages, [](const controller::Stage& stage) {
            return stage.guarantee.forwarding && stage.guarantee.location_error_m > 0.0 &&
                   std::ranges::any_of(stage.scenario.nodes, &scenario::Node::uses_fixes);
        })) {
        fmt::print("It holds while the fixes are as good as they say. GPS can be spoofed.\n");
    }
}

void print_summary(const RunSummary& summary, const std::filesystem::path& folder) {
    if (summary.tallies.empty()) {
        return;
    }
    if (summary.stations.size() > kMostNodesWithPairs) {
        results::RunReader reader(folder);
        print_network(results::read_graphs(reader));
    } else {
        print_pairs(summary);
    }
    print_nodes(summary);
    print_relays(summary);
    print_analog_relays(summary);
    print_guarantees(summary);
}

void print_run_json(std::string_view run_json, const json::ObjectText& more) {
    if (const std::size_t end = run_json.rfind("\n}"); end != std::string_view::npos) {
        fmt::print("{},\n  {}\n", run_json.substr(0, end), more.json().substr(1));
    }
}

}  // namespace securend::apps
