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

}  // namespace securend::controller
