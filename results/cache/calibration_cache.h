// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/experiment.h"

namespace securend::results {

/// Keeps the calibrations of virtual benches on disk, so that a series of runs measures each only
/// once. An entry serves only the same bench, plan, engine, build and kind of processor. A folder
/// that cannot be used, or an entry that is damaged, only costs the time to measure again.
class CalibrationCache {
public:
    static constexpr std::size_t kMostEntries = 64;
    static constexpr std::uintmax_t kMostBytes = std::uintmax_t{64} << 20U;

    using Calibration = std::optional<calibration::RadioCalibration>;

    /// Gives $SECUREND_CACHE, or else securend/ in the user's cache folder. It is empty if that
    /// variable is "off".
    static std::filesystem::path default_folder();

    /// An empty `folder` keeps nothing. `engine` is "gr-uhd" or "burst".
    CalibrationCache(std::filesystem::path folder, std::string engine)
        : folder_(std::move(folder)), engine_(std::move(engine)) {}

    /// Gives the stored calibration, or else calls `measure` and stores what that gives.
    Calibration operator()(const scenario::Scenario& bench, const controller::CalibrationPlan& plan,
                           const std::function<Calibration()>& measure) const;

private:
    Calibration find(const std::string& key) const;
    void store(const std::string& key, const calibration::RadioCalibration& calibration) const;

    std::filesystem::path folder_;
    std::string engine_;
};

}  // namespace securend::results
