// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/calibrate_log.h"
#include "apps/scenario_options.h"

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
};

/// The scenario, and the flags that concern only radios.
std::vector<Option> options_for(RadioOptions& radios);

int calibrate_radios(const CalibrateOptions& options, const RadioOptions& radios);

}  // namespace securend::apps
