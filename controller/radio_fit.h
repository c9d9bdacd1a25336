// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/radio_calibrator.h"

/// From what a calibration measured to its delays, tolerances and blind spots.
namespace securend::controller {

struct SurveyReadings {
    std::map<protocol::Method, std::vector<calibration::DelayObservation>> ranges;
    /// By node.
    std::vector<std::vector<double>> echoes_ns;
    std::vector<std::size_t> frames_sent;
};

calibration::RadioCalibration fit_radios(const scenario::Scenario& bench, Testbed& testbed,
                                         const CalibrationPlan& plan,
                                         const SurveyReadings& readings);

}  // namespace securend::controller
