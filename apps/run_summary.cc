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
    print_guarantees(summary);
}

void print_run_json(std::string_view run_json, const json::ObjectText& more) {
    if (const std::size_t end = run_json.rfind("\n}"); end != std::string_view::npos) {
        fmt::print("{},\n  {}\n", run_json.substr(0, end), more.json().substr(1));
    }
}

}  // namespace securend::apps
