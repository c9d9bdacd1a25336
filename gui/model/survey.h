// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"
#include "gui/model/figure.h"

#include <functional>

namespace securend::gui {

class Worker;

enum class SurveyStep { read, measure, undo };

/// This is what a site survey's folder held after the last step.
struct SurveyState {
    std::size_t placements = 0;
    std::string progress;
    /// These sentences say what the last step found, or what it left out.
    std::vector<std::string> findings;
    /// It is empty until there is a placement.
    std::optional<calibration::RadioCalibration> calibration;
};

struct SurveyPlan {
    SurveyStep step = SurveyStep::read;
    scenario::Scenario scenario;
    std::filesystem::path folder;
    double false_reject = 0.0;
    bool uses_burst_engine = false;
};

std::function<void(Worker&)> survey_job(SurveyPlan plan);

/// Draws each placement's error against its distance, over the band.
Figure survey_figure(const SurveyState& state);

}  // namespace securend::gui
