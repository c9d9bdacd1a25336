// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// These checks hold a scenario's keys against each other. All of them throw InputError.
namespace securend::scenario {

void check_scenario(const Scenario& scenario);

/// Checks Δ and the `sdr` relays' delays against the length of frames at a rate.
void check_timing(const Scenario& scenario, double sample_rate_hz);

/// Checks that only what can change while radios run has changed.
void check_live_change(const Scenario& before, const Scenario& after);

/// What is wrong with a name for a node or a relay, if anything.
std::optional<std::string> fault_in_name(const std::string& name);

}  // namespace securend::scenario
