// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/calibrate_radios.h"
#include "apps/calibration_options.h"
#include "apps/commands.h"
#include "apps/output_file.h"

#include <memory>

namespace securend::apps {
namespace {

struct CalibrateArguments {
    CalibrateOptions common;
    RadioOptions radios;
    LogOptions log;
};

/// Throws if any of these options was given.
void refuse_any(const std::vector<Option>& options, const char* cause) {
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
        check_output(common.out, common.force, inputs);
    }
    if (!arguments.log.files.empty()) {
        refuse_any(options_for(arguments.radios),
                   " is for radios, and does not go with --from-log");
        return calibrate_log(common, arguments.log);
    }
    if (arguments.radios.scenario.file.empty()) {
        throw InputError("calibrate needs a SCENARIO.toml, or --from-log LOG.csv");
    }
    refuse_any(options_for(arguments.log), " is for logs, and needs --from-log");
    return calibrate_radios(common, arguments.radios);
}

}  // namespace

Command calibrate_command() {
    const auto arguments = std::make_shared<CalibrateArguments>();
    CalibrateOptions& common = arguments->common;
    std::vector<Option> options{
        {"--false-reject SHARE",
         "The share of honest ranges that may be rejected (default: 0.001, and 0.01 for logs)",
         &common.false_reject},
        {"--catch SHARE",
         "The probability with which the stated relay is caught (default: 0.999, and 0.99 for "
         "logs)",
         &common.catch_probability},
        {"--out FILE", "Write the calibration to this JSON file", &common.out},
        {"--force", "Overwrite that file", &common.force},
        {"--json", "Print the calibration as JSON", &common.json}};
    for (const auto& more : {options_for(arguments->radios), options_for(arguments->log)}) {
        options.insert(options.end(), more.begin(), more.end());
    }
    return {.name = "calibrate",
            .summary = "Find the delays of radios, or the bias in a log, and the tolerance",
            .example =
                "securend calibrate scenario.toml --out CAL.json\n"
                "  securend calibrate --from-log LOG.csv --false-reject 0.01 --out CAL.json",
            .options = std::move(options),
            .run = [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
