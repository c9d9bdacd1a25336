// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/testbed/testbed.h"

#include <atomic>
#include <set>

/// This part calibrates radios by ranging over the distances that a scenario states. It sees what
/// the nodes measure and nothing else, on virtual radios as on real ones.
namespace securend::controller {

struct CalibrationPlan {
    std::set<protocol::Method> methods;
    /// Each ranging method takes this many ranges, over all pairs together.
    std::size_t measurements = 200;
    double false_reject = 1e-3;
    double catch_probability = 0.999;
    /// The share of honest frames that the shape check may reject.
    double shape_false_alarm = 1e-4;
    /// How far a radio's delay may drift after the calibration. By default it is 0.5 ns, or none
    /// for virtual radios that are set not to drift.
    std::optional<double> drift_ns{};
};

using Progress = std::function<void(const std::string& step, double share_done)>;

/// Tells whether `calibrate_radios` takes this bench's virtual radios a few at a time, so that its
/// work grows only with their number.
bool is_calibrated_in_pieces(const scenario::Scenario& bench);

/// Every method that the scenario's clocks allow.
std::set<protocol::Method> possible_methods(const scenario::Scenario& scenario);

/// The result is empty if the calibration was stopped. It throws InputError as `pairs_to_measure`
/// does, before any radio opens, and std::runtime_error if two radios do not hear each other.
std::optional<calibration::RadioCalibration> calibrate_radios(const scenario::Scenario& bench,
                                                              const OpenTestbed& open,
                                                              const CalibrationPlan& plan,
                                                              const Progress& progress,
                                                              const std::atomic<bool>& stop);

/// Calibrates radios that are already open for `scenario`, and leaves them open. Its relays are off
/// meanwhile, and virtual radios have an empty air. This is for radios whose delays differ at each
/// start.
std::optional<calibration::RadioCalibration> calibrate_open_radios(
    const scenario::Scenario& scenario, Testbed& testbed, const CalibrationPlan& plan,
    const Progress& progress, const std::atomic<bool>& stop);

/// Returns the scenario that calibrate_open_radios runs. It throws InputError if this scenario
/// cannot serve as a bench.
scenario::Scenario open_bench_of(const scenario::Scenario& scenario);

/// What each protocol is sure to catch on this bench, at the calibration's tolerances.
std::vector<calibration::CaughtRelay> caught_relays(
    scenario::Scenario bench, const calibration::RadioCalibration& calibration);

/// Gives the radios' calibration a site's band in place of any that it had, and states anew which
/// relays are caught.
calibration::RadioCalibration with_site(calibration::RadioCalibration calibration,
                                        calibration::SiteCalibration site,
                                        scenario::Scenario bench);

/// Reads the file that the scenario's `calibration` names, if it names one. It throws InputError.
calibration::StoredCalibration stored_calibration_of(const scenario::Scenario& scenario);

/// The scenario's virtual radios and SNR on an empty air: no relay, obstacle, multipath or fault.
scenario::Scenario virtual_bench_of(const scenario::Scenario& scenario);

}  // namespace securend::controller
