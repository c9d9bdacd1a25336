// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/calibration_pairs.h"

#include "controller/scenario/places.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::controller {
namespace {

using scenario::Scenario;

/// Both directions must be timed, so one that is blocked spoils the pair.
std::set<Schedule::Pair> blocked_pairs(const Scenario& bench, std::vector<std::string>& notes) {
    std::set<Schedule::Pair> blocked;
    if (bench.air.room && bench.cables.empty()) {
        notes.emplace_back(
            "The room has multipath. What that adds to an arrival counts as hardware delay, so the "
            "calibration holds for this placement only.");
    }
    for (const scenario::Link& link : bench.air.links) {
        const Schedule::Pair pair =
            std::minmax({bench.node_index(link.from), bench.node_index(link.to)});
        if (link.up && link.nlos_m == 0.0 && link.taps_file) {
            notes.push_back(fmt::format(
                "The link from {} to {} has multipath. What that adds to an arrival counts as "
                "hardware delay, so the calibration holds for that channel only.",
                link.from, link.to));
        } else if ((!link.up || link.nlos_m > 0.0) && blocked.insert(pair).second) {
            notes.push_back(fmt::format("{} and {} have no line of sight, and were not paired.",
                                        link.from, link.to));
        }
    }
    return blocked;
}

/// Says why the pairs do not determine every delay, if they do not. A pair gives the sum of two
/// radios' delays. Such sums fix all the others if they join every radio and close a ring of odd
/// length, or if there are only two radios.
std::optional<std::string> what_stays_open(const Scenario& bench,
                                           const std::set<Schedule::Pair>& pairs) {
    std::vector<int> sides(bench.nodes.size(), 0);
    sides[0] = 1;
    bool odd_ring = false;
    for (std::vector<std::size_t> reached{0}; !reached.empty();) {
        const std::size_t node = reached.back();
        reached.pop_back();
        for (auto pair = pairs.lower_bound({node, 0}); pair != pairs.end() && pair->first == node;
             ++pair) {
            if (sides[pair->second] == 0) {
                sides[pair->second] = -sides[node];
                reached.push_back(pair->second);
            }
            odd_ring = odd_ring || sides[pair->second] == sides[node];
        }
    }
    for (std::size_t i = 1; i < sides.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
            if (sides[i] == 0 || (!odd_ring && sides[i] == sides[j])) {
                return bench.nodes[j].name + " and " + bench.nodes[i].name;
            }
        }
    }
    return std::nullopt;
}

}  // namespace

CalibrationPairs pairs_to_measure(const Scenario& bench) {
    for (std::size_t i = 0; i < bench.relays.size(); ++i) {
        if (bench.relays[i].enabled) {
            throw bench.origin.error(
                fmt::format("relay.{}", i),
                fmt::format("{0} is on, and a calibration would take its delay for the radios' "
                            "own; switch it off, and add --set relay.{0}.enabled=false",
                            bench.relays[i].name));
        }
    }
    // A fix is metres off, and every later range would be off by as much.
    for (std::size_t i = 0; bench.cables.empty() && i < bench.nodes.size(); ++i) {
        scenario::require_position(bench, i, "a calibration without cables");
    }
    CalibrationPairs chosen;
    const std::set<Schedule::Pair> blocked = blocked_pairs(bench, chosen.notes);
    const std::size_t count = bench.nodes.size();
    // It is enough to pair each node with the two next in the list, unless some pairs cannot be
    // measured.
    const std::size_t reach = blocked.empty() && bench.cables.empty() ? 2 : count;
    for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t j = i + 1; j < std::min(count, i + reach + 1); ++j) {
            const bool has_path =
                bench.cables.empty() ||
                scenario::cable_between(bench, bench.nodes[i], bench.nodes[j]) != nullptr;
            if (has_path && !blocked.contains({i, j})) {
                chosen.pairs.insert({{i, j}, {j, i}});
            }
        }
    }
    if (const std::optional<std::string> open = what_stays_open(bench, chosen.pairs)) {
        throw bench.origin.error(
            blocked.empty() ? "cable.0" : "air.link.0",
            fmt::format("the {} cannot give the delay between {}; they must join every radio, "
                        "and with three or more, close a triangle",
                        bench.cables.empty() ? "links in line of sight" : "cables", *open));
    }
    return chosen;
}

}  // namespace securend::controller
