// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/check/forecast.h"

/// A rehearsal simulates a pair for which geometry cannot say what a receiver will measure.
namespace securend::controller {

/// Lists the ways in which the calibration does not fit the scenario's virtual radios.
std::vector<std::string> differences_on_virtual_radios(
    const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
    const OpenTestbed& open);

/// Runs a few rounds between a link's two nodes, where they stand at the start and with no fault or
/// interference, and replaces the outcome and the distance of both directions with what they found.
void rehearse(const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
              const OpenTestbed& open, PairForecast& there, PairForecast& back);

}  // namespace securend::controller
