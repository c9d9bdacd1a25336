// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/radio_calibrator.h"
#include "controller/experiment/radio_responses.h"

/// This part turns what a calibration measured into delays, tolerances and blind spots.
namespace securend::controller {

/// What one node heard of its own frames.
struct EchoReadings {
    std::vector<double> delays_ns;
    std::vector<double> tilts_ns;
    std::size_t frames_sent = 0;
};

struct SurveyReadings {
    std::map<protocol::Method, std::vector<calibration::DelayObservation>> ranges;
    /// The echoes are in the order of the nodes.
    std::vector<EchoReadings> echoes;
    ResponseReadings responses;
    std::map<calibration::Route, calibration::HonestScores> scores;
};

/// A bench with more radios than this measures each pair only a few times.
inline constexpr std::size_t kMostRadiosOfASmallBench = 8;

/// Completes a calibration that holds its radios and their responses.
void fit_radios(const scenario::Scenario& bench, const CalibrationPlan& plan,
                const SurveyReadings& readings, calibration::RadioCalibration& result);

}  // namespace securend::controller
