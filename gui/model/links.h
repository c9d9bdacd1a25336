// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/run-folder/geometry.h"

/// What the controls and the map need to know of a pair before any decision is made.
namespace securend::gui {

using results::Pair;

/// Gives the scenario's policy, with the node's own protocol if it has one.
protocol::Policy policy_of(const scenario::Scenario& setting, std::size_t node);

/// Tells whether the scenario blocks the direct link from one node to the other.
bool is_blocked(const scenario::Scenario& setting, std::size_t from, std::size_t to);

/// Gives the distance between the locations that the two would state at `air_s`.
double claimed_distance_m(const scenario::Scenario& setting, Pair pair, double air_s);

/// Gives the distances that the protocol would accept of a pair, by those locations and their
/// stated errors.
protocol::Band widened_band(const scenario::Scenario& setting, Pair pair, double air_s);

/// Gives the settings that block or clear both directions of a pair.
std::vector<scenario::Setting> settings_to_block(const scenario::Scenario& setting, Pair pair,
                                                 bool blocked);

}  // namespace securend::gui
