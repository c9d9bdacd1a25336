// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/ranging_log.h"
#include "common/csv.h"

/// These functions find which column of a ranging log holds what, and in which unit.
namespace securend::calibration {

struct Unit {
    std::string_view symbol;
    double metres = 1;
};

struct DistanceColumn {
    std::size_t index = 0;
    Unit unit;
};

struct LogColumns {
    DistanceColumn measured;
    std::optional<DistanceColumn> truth;
    std::optional<std::size_t> placement;
};

/// Lists the column names by which a header is recognised.
std::vector<std::string> known_log_columns(const LogFormat& format);

/// Throws InputError when the measured distance has no column, or a role has two.
LogColumns find_log_columns(const CsvReader& reader, const std::string& file,
                            const LogFormat& format);

/// Gives the one distance that a name such as "los_2.5m.csv" states, if it is beyond doubt.
std::optional<double> distance_in_name_m(const std::filesystem::path& path);

}  // namespace securend::calibration
