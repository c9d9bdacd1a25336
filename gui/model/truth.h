// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// What a scenario says is really on a virtual air. It is only ever shown: no node sees it.
namespace securend::gui {

/// Indexes into a scenario's nodes.
struct Pair {
    std::size_t verifier = 0;
    std::size_t peer = 1;

    auto operator<=>(const Pair&) const = default;
};

/// With the node's own protocol, if it has one.
protocol::Policy policy_of(const scenario::Scenario& setting, std::size_t node);

/// Whether the direct way from one node to the other is blocked.
bool is_blocked(const scenario::Scenario& setting, std::size_t from, std::size_t to);

/// Nothing if one of the two has only its fixes.
std::optional<double> stated_distance_m(const scenario::Scenario& setting, Pair pair);

/// What the protocol accepts of a pair, by the scenario's positions and their stated errors.
protocol::Band widened_band(const scenario::Scenario& setting, Pair pair);

/// Whether a distance measured between a pair came through a relay. Never true on real radios,
/// where nobody knows.
bool came_through_relay(const scenario::Scenario& setting, Pair pair, double distance_m);

/// The settings that block or clear both directions of a pair.
std::vector<scenario::Setting> settings_to_block(const scenario::Scenario& setting, Pair pair,
                                                 bool blocked);

}  // namespace securend::gui
