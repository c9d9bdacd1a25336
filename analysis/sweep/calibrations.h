// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/radio_calibrator.h"

#include <future>
#include <mutex>

namespace securend::sweep {

/// This holds the calibrations of a sweep's points. Each is made once, by the first thread that
/// needs it, and serves every point with the same radios, settings, method and SNR.
class Calibrations {
public:
    struct Entry {
        /// It is empty if the sweep was stopped while it calibrated.
        std::optional<calibration::RadioCalibration> calibration;
        /// This word goes into Rules::calibration.
        std::string source;
    };

    /// The plan's methods are ignored, since each point has its own.
    Calibrations(controller::CalibrationPlan plan, const std::atomic<bool>& stop)
        : plan_(std::move(plan)), stop_(stop) {}

    const Entry& of(const scenario::Scenario& point);

    /// It takes no lock, so call it only after every call of `of` has returned.
    std::size_t size() const { return entries_.size(); }

private:
    Entry make(scenario::Scenario bench) const;

    controller::CalibrationPlan plan_;
    const std::atomic<bool>& stop_;
    std::mutex mutex_;
    std::map<std::string, std::shared_future<Entry>> entries_;
};

}  // namespace securend::sweep
