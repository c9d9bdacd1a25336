// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/run_summary.h"

#include "apps/table.h"
#include "calibration/rates.h"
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

/// The fastest relay that a stage is sure to catch, in a sentence.
std::string guarantee_of(const controller::Stage& stage) {
    const std::string& kind = stage.scenario.protocol.kind;
    if (!stage.calibration_differences.empty()) {
        return kind + " accepted nothing, since no calibration matches these radios.";
    }
    if (!stage.blind_spot) {
        return kind + " is not sure to catch any relay.";
    }
    const protocol::BlindSpot& spot = *stage.blind_spot;
    std::string tolerance = format_length(*stage.scenario.protocol.tolerance_m);
    if (stage.location_error_m > 0.0) {
        tolerance += fmt::format(" + {} for locations", format_length(stage.location_error_m));
    }
    std::string text =
        fmt::format("The fastest relay that {} is sure to catch ({}, tolerance {}): {}", kind,
                    calibration::percent(stage.catch_probability), tolerance,
                    format_duration(spot.any_frame_s));
    if (spot.any_frame_s > spot.every_frame_s) {
        text += fmt::format(",\n  or {} if it carries every frame",
                            format_duration(spot.every_frame_s));
    }
    if (spot.any_frame_s > spot.one_direction_s) {
        text += fmt::format(", and {} if it carries one direction",
                            format_duration(spot.one_direction_s));
    }
    return text + ".";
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

}  // namespace

void print_guarantees(const RunSummary& summary) {
    for (const controller::Stage& stage : summary.stages) {
        fmt::print("{}\n", guarantee_of(stage));
    }
    if (std::ranges::any_of(summary.stages,
                            [](const auto& stage) { return stage.blind_spot.has_value(); })) {
        fmt::print(
            "That is for a relay that forwards signals as they are. One that reshapes them can "
            "hide more.\n");
    }
    if (std::ranges::any_of(summary.stages, [](const controller::Stage& stage) {
            return stage.location_error_m > 0.0 &&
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
    print_guarantees(summary);
}

void print_run_json(std::string_view run_json, const json::ObjectText& more) {
    if (const std::size_t end = run_json.rfind("\n}"); end != std::string_view::npos) {
        fmt::print("{},\n  {}\n", run_json.substr(0, end), more.json().substr(1));
    }
}

}  // namespace securend::apps
