// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/calibrate_log.h"
#include "controller/scenario/scenario.h"

namespace securend::apps {

struct SurveyOptions {
    std::vector<std::string> runs;
    std::string folder;
    std::string engine;
    std::optional<std::int64_t> rounds;
    std::optional<double> longest_error_m;
};

/// Gives --from-run, --survey and the flags that concern only them.
std::vector<Option> options_for(SurveyOptions& survey);

int calibrate_from_runs(const CalibrateOptions& options, const SurveyOptions& survey);

/// Reads placements from standard input, measures each, and ends as calibrate_from_runs does.
int guide_survey(const CalibrateOptions& options, const SurveyOptions& survey,
                 scenario::Scenario scenario);

}  // namespace securend::apps
