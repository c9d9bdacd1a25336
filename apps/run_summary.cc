// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/run_summary.h"

#include "apps/table.h"
#include "common/quantity_text.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::apps {
namespace {

using controller::RunSummary;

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
        rows.back().push_back(names.empty() ? "none" : names);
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

/// The analog relay that alone joins two nodes throughout a run, if there is one.
const scenario::Relay* sole_relay_between(const scenario::Scenario& run, const std::string& one,
                                          const std::string& other) {
    const auto moves_a_path = [](const scenario::Change& change) {
        return !std::ranges::all_of(change.settings, [](const scenario::Setting& setting) {
            return setting.key.starts_with("protocol.");
        });
    };
    const auto blocks_them = [&](const scenario::Link& link) {
        return !link.up && link.both_ways &&
               std::minmax(link.from, link.to) == std::minmax(one, other);
    };
    if (std::ranges::any_of(run.changes, moves_a_path) || run.has_moving_nodes() ||
        std::ranges::none_of(run.air.links, blocks_them) ||
        std::ranges::count(run.relays, true, &scenario::Relay::enabled) != 1) {
        return nullptr;
    }
    const scenario::Relay& relay = *std::ranges::find(run.relays, true, &scenario::Relay::enabled);
    return relay.kind == scenario::RelayKind::analog && !relay.attack ? &relay : nullptr;
}

/// What is left of the measured flight without the way to, between and from the relay's ends.
void print_analog_relays(const RunSummary& summary) {
    std::vector<Row> rows{{"relay", "protocol", "verifier", "peer", "delay stated", "measured"}};
    const scenario::Scenario& run = summary.stages.back().scenario;
    for (const controller::Tally& tally : summary.tallies) {
        const scenario::Relay* relay = sole_relay_between(run, tally.verifier, tally.peer);
        if (relay == nullptr || tally.measured == 0 ||
            tally.reasons.contains(std::string(protocol::reason::kUncalibrated))) {
            continue;
        }
        const bool is_first = std::ranges::count(relay->ends[0].reaches, tally.verifier) > 0;
        const scenario::Position& near_m = relay->ends[is_first ? 0 : 1].position_m;
        const scenario::Position& far_m = relay->ends[is_first ? 1 : 0].position_m;
        const double outside_m =
            protocol::distance_between(run.node_named(tally.verifier).position_m, near_m) +
            protocol::distance_between(far_m, run.node_named(tally.peer).position_m);
        const double delay_s =
            (tally.mean_distance_m - outside_m) / run.policy().propagation_speed_m_s -
            protocol::distance_between(near_m, far_m) / run.adversary_speed_m_s();
        rows.push_back({relay->name, tally.protocol, tally.verifier, tally.peer,
                        format_duration(relay->delay_ns * 1e-9), format_duration(delay_s)});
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

void print_summary(const RunSummary& summary) {
    if (summary.tallies.empty()) {
        return;
    }
    print_pairs(summary);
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
