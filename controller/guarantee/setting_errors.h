// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// What a scenario's clocks, locations and motion do to a distance and to its limit.
namespace securend::controller {

/// Each error is the largest that any pair of nodes has.
struct SettingErrors {
    /// Synchronised clocks can make a distance too short by this much.
    double clocks_m = 0.0;
    /// Two locations together may be wrong by this much more than their nodes state.
    double unstated_locations_m = 0.0;
};

SettingErrors setting_errors(const scenario::Scenario& scenario);

/// Returns the largest sum of the errors that two nodes may state for their locations. It is 0 for
/// a protocol that signs no location.
double widest_location_error_m(const scenario::Scenario& scenario);

double clock_ahead_s(const scenario::Node& node);

/// Whether a virtual radio has another delay each time that it is opened.
bool has_start_delays(const scenario::Scenario& scenario);

/// The same radios with the delays that they have once they are calibrated in place.
scenario::Scenario without_start_delays(scenario::Scenario scenario);

/// The most that the scenario has a virtual radio's delay drift.
double stated_drift_s(const scenario::Scenario& scenario);

}  // namespace securend::controller
