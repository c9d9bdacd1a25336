// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"
#include "controller/testbed/keys.h"

namespace securend::controller {

/// What uncalibrated nodes are told. Without `trusted` keys, they trust each other's own.
std::vector<protocol::NodeSettings> node_settings(const scenario::Scenario& scenario,
                                                  Testbed& testbed,
                                                  const std::optional<TrustedKeys>& trusted,
                                                  const protocol::RunId& run);

/// Gives the scenario the detector's setting that the calibration found for the site's noise,
/// unless the scenario asks for a stricter one than the default and than that.
void adopt_site_noise(const calibration::RadioCalibration& calibration,
                      scenario::Scenario& scenario);

/// The rules in force from one round on.
struct Stage {
    std::uint64_t first_round = 1;
    /// With the tolerance filled in, if it came from the calibration.
    scenario::Scenario scenario;
    /// Why nothing will be accepted. Empty when the calibration fits.
    std::vector<std::string> calibration_differences;
    /// It allows for the largest errors that the scenario lets a pair state for its locations, and
    /// in a summary for the largest that any decision had.
    Guarantee guarantee;
    /// How much too short noise, the calibration and GPS time can make a distance.
    double short_error_m = 0.0;
    /// How far two synchronised clocks may disagree before that counts as a fault.
    double clock_error_m = 0.0;
    std::vector<std::string> warnings;
};

/// Gives the nodes their delays and tolerance, if the calibration fits their radios.
Stage apply_calibration(const std::optional<calibration::RadioCalibration>& calibration,
                        const scenario::Scenario& scenario, Testbed& testbed,
                        std::vector<protocol::NodeSettings>& nodes);

}  // namespace securend::controller
