// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/worker.h"

/// Everything that touches a radio or may take long is a job, which runs on a worker's thread.
namespace securend::gui {

struct RunPlan {
    scenario::Scenario scenario;
    /// If it is set, the run takes it in place of the scenario's own, and does not calibrate.
    std::optional<calibration::RadioCalibration> calibration;
    /// The run gets a new folder in this one.
    std::filesystem::path runs_folder;
    /// Virtual radios run at most this many rounds a second. 0 sets no limit.
    double rounds_per_s = 0.0;
    /// If this is false, the run ends after the scenario's rounds.
    bool until_stopped = false;
    /// The radios are calibrated once they are open, in place of any other calibration.
    bool calibrates_first = false;
    std::filesystem::path cache_folder;
    bool uses_burst_engine = false;
};

Worker::Job run_job(RunPlan plan);

/// Virtual radios go on an empty bench. Real ones must stand where the scenario says.
Worker::Job calibration_job(scenario::Scenario scenario, std::size_t measurements,
                            bool uses_burst_engine);

Worker::Job open_job(std::filesystem::path folder);

}  // namespace securend::gui
