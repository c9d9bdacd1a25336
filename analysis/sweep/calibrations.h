// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/radio_calibrator.h"

#include <future>
#include <mutex>

namespace securend::sweep {

/// The calibrations of a sweep's points. Each is made once, by the first thread that needs it, and
/// serves every point with the same radios, settings, method and SNR.
class Calibrations {
public:
    struct Entry {
        /// Nothing if it was stopped.
        std::optional<calibration::RadioCalibration> calibration;
        /// As Rules::calibration.
        std::string source;
    };

    /// The plan's methods are each point's own.
    Calibrations(controller::CalibrationPlan plan, const std::atomic<bool>& stop)
        : plan_(std::move(plan)), stop_(stop) {}

    const Entry& of(const scenario::Scenario& point);

    /// Once no thread is in `of`.
    std::size_t size() const { return entries_.size(); }

private:
    Entry make(scenario::Scenario bench) const;

    controller::CalibrationPlan plan_;
    const std::atomic<bool>& stop_;
    std::mutex mutex_;
    std::map<std::string, std::shared_future<Entry>> entries_;
};

}  // namespace securend::sweep
