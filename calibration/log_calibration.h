// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/error_distribution.h"
#include "calibration/ranging_log.h"
#include "calibration/tolerance.h"

namespace securend::calibration {

struct PlacementSummary {
    std::string name;
    double true_m = 0;
    std::size_t count = 0;
    std::size_t rejected = 0;  ///< The final band rejects this many of the ranges.
    double median_error_m = 0;
    Interval middle_90_m;  ///< These are the errors' 5% and 95% quantiles.
};

/// This is a calibration from ranging logs, with all that a report of it needs.
struct LogCalibration {
    double false_reject = 0;
    ToleranceEstimate estimate;  ///< Its warnings include those about the files.
    double catch_probability = 0;
    CaughtExcess caught;
    Interval true_span_m;
    ErrorDistribution errors;
    /// At most 500 placements are kept: the 100 with the most rejects, and an even choice of the
    /// others.
    std::vector<PlacementSummary> placements;
    std::vector<LogSource> sources;
    std::vector<SkippedRows> skipped;
    std::vector<std::string> notes;  ///< Notes are worth knowing, but give no reason for doubt.
};

/// Throws InputError when the log has fewer than two ranges.
LogCalibration calibrate_from_log(const RangingLog& log, double false_reject,
                                  double catch_probability, Sides sides = Sides::alike);

std::string to_json(const LogCalibration& calibration);

/// Throws InputError, naming the key, for anything but a whole and consistent file of this kind.
LogCalibration read_log_calibration(const std::filesystem::path& path);

}  // namespace securend::calibration
