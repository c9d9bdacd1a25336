// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/calibrate_log.h"
#include "apps/scenario_options.h"
#include "calibration/radio_calibration.h"

namespace securend::apps {

struct RadioOptions {
    ScenarioOptions scenario;
    bool empty_bench = false;
    std::optional<std::int64_t> measurements;
    std::optional<double> false_alarm;
    std::optional<double> shape_false_alarm;
    std::optional<double> drift_ns;
    std::optional<double> noise_s;
    std::string noise_file;
    std::string noise_datatype;
    std::string site_file;
};

/// Gives the scenario, and the flags that concern only radios.
std::vector<Option> options_for(RadioOptions& radios);

/// Writes the file that --out names, and prints the result. `print` begins the summary, which goes
/// on with the site's band, the relays that are caught and the notes.
void write_calibration(const CalibrateOptions& options, const calibration::RadioCalibration& result,
                       void (*print)(const calibration::RadioCalibration&));

int calibrate_radios(const CalibrateOptions& options, const RadioOptions& radios);

}  // namespace securend::apps
