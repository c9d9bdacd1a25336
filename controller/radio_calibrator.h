// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/testbed.h"

#include <atomic>
#include <set>

/// Calibrates radios by ranging over the distances that a scenario states. It sees what the nodes
/// measure and nothing else, on virtual radios as on real ones.
namespace securend::controller {

struct CalibrationPlan {
    std::set<protocol::Method> methods;
    /// For each method, over all pairs.
    std::size_t measurements = 200;
    double false_reject = 1e-3;
    double catch_probability = 0.999;
};

using Progress = std::function<void(const std::string& step, double share_done)>;

/// Every method that the scenario's clocks allow.
std::set<protocol::Method> possible_methods(const scenario::Scenario& scenario);

/// Nothing if it was stopped. Throws InputError as `pairs_to_measure` does, before any radio opens,
/// and std::runtime_error if a pair does not hear each other.
std::optional<calibration::RadioCalibration> calibrate_radios(const scenario::Scenario& bench,
                                                              const OpenTestbed& open,
                                                              const CalibrationPlan& plan,
                                                              const Progress& progress,
                                                              const std::atomic<bool>& stop);

/// What each protocol is sure to catch on this bench, at the calibration's tolerances.
std::vector<calibration::CaughtRelay> caught_relays(
    scenario::Scenario bench, const calibration::RadioCalibration& calibration);

/// The scenario's virtual radios and SNR on an empty air: no relay, obstacle, multipath or fault.
scenario::Scenario virtual_bench_of(const scenario::Scenario& scenario);

}  // namespace securend::controller
