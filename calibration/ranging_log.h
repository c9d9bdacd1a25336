// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/tolerance.h"

#include <filesystem>

/// This reads logs of measured and true distances, from any ranging device.
namespace securend::calibration {

/// This supplies what the files do not say themselves. Errors name the flags of `securend
/// calibrate` that set it.
struct LogFormat {
    std::string true_column;
    std::string measured_column;
    std::string placement_column;
    /// This is the unit of the columns whose names state none. Empty means metres.
    std::string unit;
    std::string true_unit;
    std::string measured_unit;
    /// The list has a true distance for each file, or one for all.
    std::vector<double> true_m;
    char decimal_mark = 0;
};

struct SkippedRows {
    std::string file;
    std::string reason;
    std::size_t count = 0;
    std::vector<std::size_t> first_lines;
};

/// This records how one file was read.
struct LogSource {
    std::string file;
    std::size_t rows = 0;  ///< This many rows were used.
    std::string measured;
    std::string truth;
    std::string placements;
};

struct RangingLog {
    GroupedErrors errors_m;
    /// These two lists have an entry for each placement in `errors_m`.
    std::vector<std::string> names;
    std::vector<double> mean_true_m;
    Interval true_span_m;
    std::vector<LogSource> sources;
    std::vector<SkippedRows> skipped;
    std::vector<std::string> warnings;
};

/// Throws InputError for a file that is ambiguous or has no usable row.
RangingLog read_ranging_logs(const std::vector<std::filesystem::path>& paths,
                             const LogFormat& format);

}  // namespace securend::calibration
