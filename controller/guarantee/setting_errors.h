// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// What a scenario's clocks, locations and motion do to a distance and to its limit.
namespace securend::controller {

/// Each is the most that any pair of nodes has.
struct SettingErrors {
    /// How much too short clocks that are synchronised make a distance.
    double clocks_m = 0.0;
    /// How much farther off two locations are than their nodes state.
    double unstated_locations_m = 0.0;
};

SettingErrors setting_errors(const scenario::Scenario& scenario);

/// The most that the stated errors of two nodes' locations can add up to. 0 for a T-protocol.
double widest_location_error_m(const scenario::Scenario& scenario);

double clock_ahead_s(const scenario::Node& node);

/// Whether a virtual radio has another delay each time that it is opened.
bool has_start_delays(const scenario::Scenario& scenario);

/// The same radios with the delays that they have once they are calibrated in place.
scenario::Scenario without_start_delays(scenario::Scenario scenario);

/// The most that the scenario has a virtual radio's delay drift.
double stated_drift_s(const scenario::Scenario& scenario);

}  // namespace securend::controller
