// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/worker.h"

/// Everything that touches a radio or may take long.
namespace securend::gui {

struct RunPlan {
    scenario::Scenario scenario;
    /// In place of the scenario's own, or of calibrating on the virtual bench.
    std::optional<calibration::RadioCalibration> calibration;
    /// The run gets a new folder in this one.
    std::filesystem::path runs_folder;
    /// The most on virtual radios, or 0 for no limit.
    double rounds_per_s = 0.0;
    /// Otherwise it ends after the scenario's rounds.
    bool until_stopped = false;
    /// The radios are calibrated once they are open, in place of any other calibration.
    bool calibrates_first = false;
};

Worker::Job run_job(RunPlan plan);

/// Virtual radios go on an empty bench. Real ones must stand where the scenario says.
Worker::Job calibration_job(scenario::Scenario scenario, std::size_t measurements);

Worker::Job open_job(std::filesystem::path folder);

}  // namespace securend::gui
