// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"
#include "controller/testbed/keys.h"

namespace securend::controller {

/// Returns the nodes' settings before any calibration. Without a list of `trusted` keys, the nodes
/// trust each other's keys.
std::vector<protocol::NodeSettings> node_settings(const scenario::Scenario& scenario,
                                                  Testbed& testbed,
                                                  const std::optional<TrustedKeys>& trusted,
                                                  const protocol::RunId& run);

/// Lowers or raises the scenario's false-alarm probability to the one that the calibration found
/// for the site's noise. A scenario that asks for less than the default keeps the stricter of the
/// two.
void adopt_site_noise(const calibration::RadioCalibration& calibration,
                      scenario::Scenario& scenario);

/// A stage holds the rules that are in force from one round on.
struct Stage {
    std::uint64_t first_round = 1;
    /// The scenario has its tolerance filled in, if that came from the calibration.
    scenario::Scenario scenario;
    /// The calibration does not fit the radios in these ways, so nothing will be accepted. The list
    /// is empty when it fits.
    std::vector<std::string> calibration_differences;
    /// The guarantee allows for the largest errors that the scenario lets a pair state for its
    /// locations. In a run's summary it allows for the largest that any decision had.
    Guarantee guarantee;
    /// Noise, the calibration and GPS time can make a distance too short by this much.
    double short_error_m = 0.0;
    /// Two synchronised clocks may disagree by this much, as a distance, before that counts as a
    /// fault.
    double clock_error_m = 0.0;
    std::vector<std::string> warnings;
};

/// Gives the nodes their delays and tolerance, if the calibration fits their radios.
Stage apply_calibration(const std::optional<calibration::RadioCalibration>& calibration,
                        const scenario::Scenario& scenario, Testbed& testbed,
                        std::vector<protocol::NodeSettings>& nodes);

}  // namespace securend::controller
