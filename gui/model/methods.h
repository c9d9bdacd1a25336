// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"

/// These functions say which ways of ranging a scenario can use, and find their parts of a
/// calibration.
namespace securend::gui {

/// Gives the calibration another tolerance for the method of `setting`, and the guarantees that
/// follow from it.
calibration::RadioCalibration with_tolerance(calibration::RadioCalibration calibration,
                                             scenario::Scenario setting, double tolerance_m);

/// Beacons cannot run on free clocks.
bool can_run(const scenario::Scenario& scenario, const std::string& protocol);

/// Gives the name under which a calibration holds the errors of the scenario's protocol.
std::string method_of(const scenario::Scenario& scenario);

}  // namespace securend::gui
