// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/command.h"
#include "calibration/ranging_log.h"

namespace securend::apps {

/// These options of `securend calibrate` do not depend on what is calibrated.
struct CalibrateOptions {
    std::optional<double> false_reject;
    std::optional<double> catch_probability;
    std::string out;
    bool force = false;
    bool json = false;
};

struct LogOptions {
    std::vector<std::string> files;
    calibration::LogFormat format;
    std::vector<std::string> true_m;
    std::string decimal_mark;
};

/// Gives --from-log and the flags that describe the logs.
std::vector<Option> options_for(LogOptions& log);

/// Prints the line on placements that were left out, for logs and surveys alike.
void print_validation(const calibration::Validation& validation);

int calibrate_log(const CalibrateOptions& options, const LogOptions& log);

}  // namespace securend::apps
