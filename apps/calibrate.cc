// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/survey/site_survey.h"
#include "apps/calibrate_radios.h"
#include "apps/calibrate_site.h"
#include "apps/calibration_options.h"
#include "apps/commands.h"
#include "apps/output_file.h"

#include <memory>
#include <span>

namespace securend::apps {
namespace {

struct CalibrateArguments {
    CalibrateOptions common;
    RadioOptions radios;
    LogOptions log;
    SurveyOptions survey;
};

/// Throws if any of these options was given.
void refuse_any(std::span<const Option> options, const char* cause) {
    for (const Option& option : options) {
        if (std::visit([]<typename Value>(Value* given) { return *given != Value{}; },
                       option.target)) {
            throw InputError(option.name() + cause);
        }
    }
}

int execute(CalibrateArguments& arguments) {
    const CalibrateOptions& common = arguments.common;
    check_rates(common.false_reject, common.catch_probability);
    if (!common.out.empty()) {
        std::vector<std::string> inputs = arguments.log.files;
        inputs.insert(inputs.end(), {arguments.radios.scenario.file, arguments.radios.noise_file});
        for (const std::string& run : arguments.survey.runs) {
            inputs.push_back(run + "/calibration.json");
            for (const std::filesystem::path& inner : survey::runs_in(run)) {
                inputs.push_back(inner / "calibration.json");
            }
        }
        check_output(common.out, common.force, inputs);
    }
    const std::vector<Option> for_radios = options_for(arguments.radios);
    const std::vector<Option> for_surveys = options_for(arguments.survey);
    if (!arguments.log.files.empty()) {
        refuse_any(for_radios, " is for radios, and does not go with --from-log");
        refuse_any(for_surveys, " is for surveys, and does not go with --from-log");
        return calibrate_log(common, arguments.log);
    }
    const SurveyOptions& survey = arguments.survey;
    if (arguments.radios.scenario.file.empty() && survey.runs.empty()) {
        throw InputError(
            survey.folder.empty()
                ? "calibrate needs a SCENARIO.toml, --from-run RUN... or --from-log LOG.csv"
                : "--survey needs a SCENARIO.toml, which names the radios");
    }
    refuse_any(options_for(arguments.log), " is for logs, and needs --from-log");
    if (!survey.runs.empty()) {
        refuse_any(for_radios, " does not go with --from-run, which opens no radio");
        return calibrate_from_runs(common, survey);
    }
    if (!survey.folder.empty()) {
        // The first two are the scenario and --set.
        refuse_any(std::span(for_radios).subspan(2),
                   " is for a bench, and does not go with --survey");
        return guide_survey(common, survey, arguments.radios.scenario.load());
    }
    refuse_any(for_surveys, " is for surveys, and needs --survey or --from-run");
    return calibrate_radios(common, arguments.radios);
}

}  // namespace

Command calibrate_command() {
    const auto arguments = std::make_shared<CalibrateArguments>();
    CalibrateOptions& common = arguments->common;
    std::vector<Option> options{
        {"--false-reject SHARE",
         "The share of honest ranges that may be rejected (default: 0.001; 0.05 for surveys, and "
         "0.01 for logs)",
         &common.false_reject},
        {"--catch SHARE",
         "The probability with which the stated relay is caught (default: 0.999, and 0.99 for "
         "logs)",
         &common.catch_probability},
        {"--out FILE", "Write the calibration to this JSON file", &common.out},
        {"--force", "Overwrite that file", &common.force},
        {"--json", "Print the calibration as JSON", &common.json}};
    for (const auto& more : {options_for(arguments->radios), options_for(arguments->survey),
                             options_for(arguments->log)}) {
        options.insert(options.end(), more.begin(), more.end());
    }
    return {
        .name = "calibrate",
        .summary = "Find the radios' delays and the tolerance: on a bench, at a site or from a log",
        .example =
            "securend calibrate scenario.toml --out CAL.json\n"
            "  securend calibrate scenario.toml --survey runs/survey --out SITE.json\n"
            "  securend calibrate --from-run runs/a runs/b --false-reject 0.05 --out SITE.json\n"
            "  securend calibrate --from-log LOG.csv --false-reject 0.01 --out CAL.json",
        .options = std::move(options),
        .run = [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
