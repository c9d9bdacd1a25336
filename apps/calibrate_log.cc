// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/calibrate_log.h"

#include "apps/output_file.h"
#include "apps/terminal.h"
#include "calibration/log_calibration.h"
#include "common/input_error.h"
#include "common/terminal_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace securend::apps {
namespace {

using calibration::LogCalibration;
using calibration::percent;

constexpr double kUsualFalseReject = 0.01;
constexpr double kUsualCatchProbability = 0.99;
constexpr std::size_t kMostLinesOfAKind = 12;

calibration::LogFormat format_of(const LogOptions& log) {
    calibration::LogFormat format = log.format;
    for (const std::string& text : log.true_m) {
        const char* end = text.data() + text.size();
        const auto read = std::from_chars(text.data(), end, format.true_m.emplace_back());
        if (read.ec != std::errc() || read.ptr != end) {
            throw InputError(fmt::format(
                "--true-m has '{}'; it takes metres with spaces between, as in 2 7.5 10", text));
        }
    }
    if (log.decimal_mark == "." || log.decimal_mark == ",") {
        format.decimal_mark = log.decimal_mark[0];
    } else if (!log.decimal_mark.empty()) {
        throw InputError(fmt::format("--decimal-mark is '{}'; it takes . or ,", log.decimal_mark));
    }
    return format;
}

void say(const std::string& line) {
    fmt::print("{}\n", fit_for_terminal(line));
}

template <typename Item>
void say_each(const std::vector<Item>& items, std::string_view what, auto line_for) {
    for (std::size_t i = 0; i < std::min(items.size(), kMostLinesOfAKind); ++i) {
        say(line_for(items[i]));
    }
    if (items.size() > kMostLinesOfAKind) {
        say(fmt::format("  and {} more {}, listed in the JSON", items.size() - kMostLinesOfAKind,
                        what));
    }
}

std::string counted(std::size_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

void print_reading(const LogCalibration& result) {
    say(fmt::format("{} at {}, from {:.4g} to {:.4g} m", counted(result.estimate.count, "range"),
                    counted(result.estimate.groups, "placement"), result.true_span_m.low,
                    result.true_span_m.high));
    say_each(result.sources, "files", [](const calibration::LogSource& source) {
        return fmt::format("  {}: measured: {}; true: {}; placements: {}", source.file,
                           source.measured, source.truth, source.placements);
    });
    say_each(result.skipped, "kinds of skipped rows", [](const calibration::SkippedRows& rows) {
        std::string lines;
        for (const std::size_t line : rows.first_lines) {
            lines += fmt::format("{}{}", lines.empty() ? "" : ", ", line);
        }
        return fmt::format("  {}: skipped {} ({} {}{}): {}", rows.file, counted(rows.count, "row"),
                           rows.count == 1 ? "line" : "lines", lines,
                           rows.count > rows.first_lines.size() ? ", ..." : "", rows.reason);
    });
}

void print_result(const LogCalibration& result) {
    const calibration::ToleranceEstimate& estimate = result.estimate;
    const std::string confidence = percent(calibration::kConfidence);
    const auto flag = [](bool extrapolated) { return extrapolated ? ", extrapolated" : ""; };
    fmt::print("\nbias       {:.4f} m\n", estimate.bias_m);
    fmt::print("tolerance  {} for {} false rejects{} ({} interval {:.4f} to {:.4f} m)\n",
               coloured(fmt::format("{:.4f} m", estimate.tolerance_m), Colour::bold),
               percent(result.false_reject), flag(estimate.extrapolated), confidence,
               estimate.tolerance_interval_m.low, estimate.tolerance_interval_m.high);
    print_validation(estimate.validation);
    fmt::print("catches    a relay that adds {:.4f} m, {} of the time{}\n", result.caught.excess_m,
               percent(result.catch_probability), flag(result.caught.extrapolated));
    for (std::size_t i = 0; i < result.notes.size(); ++i) {
        fmt::print("{}note: {}\n", i == 0 ? "\n" : "", result.notes[i]);
    }
}

}  // namespace

void print_validation(const calibration::Validation& validation) {
    if (validation.folds == 0) {
        fmt::print("validated  no: there is no placement to leave out\n");
    } else {
        fmt::print("validated  {} rejected at placements left out ({} interval {} to {})\n",
                   percent(validation.rate), percent(calibration::kConfidence),
                   percent(validation.interval.low), percent(validation.interval.high));
    }
}

std::vector<Option> options_for(LogOptions& log) {
    return {
        {"--from-log FILE",
         "CSV logs with the columns true_m, measured_m and, optionally, placement", &log.files},
        {"--true-column NAME", "Another name for true_m", &log.format.true_column},
        {"--measured-column NAME", "Another name for measured_m", &log.format.measured_column},
        {"--placement-column NAME", "Another name for placement", &log.format.placement_column},
        {"--true-m METRES", "The true distance of each log in metres, or one for all", &log.true_m},
        {"--unit UNIT", "m, cm, mm, km, ft or in, for columns whose names state none (default: m)",
         &log.format.unit},
        {"--true-unit UNIT", "The true column's unit, whatever its name says",
         &log.format.true_unit},
        {"--measured-unit UNIT", "The measured column's unit, whatever its name says",
         &log.format.measured_unit},
        {"--decimal-mark MARK", "Either . or , for logs whose numbers leave it open",
         &log.decimal_mark},
    };
}

int calibrate_log(const CalibrateOptions& options, const LogOptions& log) {
    ProgressLine progress;
    progress.show("reading", 0);
    const calibration::RangingLog ranges =
        calibration::read_ranging_logs({log.files.begin(), log.files.end()}, format_of(log));
    progress.show("fitting and validating", 0.3);
    const LogCalibration result =
        calibration::calibrate_from_log(ranges, options.false_reject.value_or(kUsualFalseReject),
                                        options.catch_probability.value_or(kUsualCatchProbability));
    progress.wipe();

    const std::string json = calibration::to_json(result);
    if (!options.out.empty()) {
        write_file_atomically(options.out, json, replace_if(options.force));
    }
    if (options.json) {
        fmt::print("{}", json);
    } else {
        print_reading(result);
        print_result(result);
        if (!options.out.empty()) {
            say("wrote " + options.out);
        }
    }
    print_warnings(result.estimate.warnings);
    return kExitDone;
}

}  // namespace securend::apps
