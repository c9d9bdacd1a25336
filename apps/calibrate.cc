// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/calibrate_log.h"
#include "apps/commands.h"
#include "common/input_error.h"

#include <fmt/core.h>

#include <cmath>
#include <memory>

namespace securend::apps {
namespace {

struct Arguments {
    CalibrateOptions common;
    LogOptions log;
};

void check(const CalibrateOptions& options) {
    if (const auto rate = options.false_reject;
        rate && (std::isnan(*rate) || *rate < 1e-12 || *rate > 0.5)) {
        throw InputError(fmt::format(
            "--false-reject is {}; it takes a share from 1e-12 to 0.5, such as 0.01 for 1%",
            *rate));
    }
    if (const auto share = options.catch_probability;
        share && (std::isnan(*share) || *share < 0.5 || *share >= 1)) {
        throw InputError(fmt::format(
            "--catch is {}; it takes a share from 0.5 to below 1, such as 0.999 for 99.9%",
            *share));
    }
    if (std::error_code ignored; !options.force && std::filesystem::exists(options.out, ignored)) {
        throw InputError(options.out, 0, "exists already; --force overwrites it");
    }
}

int run(const Arguments& arguments) {
    check(arguments.common);
    if (arguments.log.files.empty()) {
        throw InputError("calibrate needs --from-log LOG.csv");
    }
    return calibrate_log(arguments.common, arguments.log);
}

}  // namespace

Command calibrate_command() {
    const auto arguments = std::make_shared<Arguments>();
    CalibrateOptions& common = arguments->common;
    std::vector<Option> options{
        {"--false-reject", "The share of honest ranges that may be rejected (default: 0.01)",
         &common.false_reject},
        {"--catch", "The probability with which the stated relay is caught (default: 0.99)",
         &common.catch_probability},
        {"--out", "Write the calibration to this JSON file", &common.out},
        {"--force", "Overwrite that file", &common.force},
        {"--json", "Print the calibration as JSON", &common.json}};
    for (Option& option : options_for(arguments->log)) {
        options.push_back(std::move(option));
    }
    return {.name = "calibrate",
            .summary = "Find the bias and the tolerance for a false-reject rate",
            .example = "securend calibrate --from-log LOG.csv --false-reject 0.01 --out CAL.json",
            .options = std::move(options),
            .run = [arguments] { return run(*arguments); }};
}

}  // namespace securend::apps
