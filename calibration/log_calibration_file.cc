// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/log_calibration.h"
#include "calibration/shared_schema.h"
#include "common/text_file.h"

namespace securend::calibration {
namespace {

constexpr std::size_t kFormat = 1;

struct Schema : SharedSchema {
    using SharedSchema::fields;

    static void fields(LogSource& value, auto& field) {
        field("file", value.file);
        field("rows", value.rows);
        field("measured", value.measured);
        field("true", value.truth);
        field("placements", value.placements);
    }
    static void fields(SkippedRows& value, auto& field) {
        field("file", value.file);
        field("reason", value.reason);
        field("count", value.count);
        field("first_lines", value.first_lines);
    }
    static void fields(LogCalibration& value, auto& field) {
        field("bias_m", value.estimate.bias_m);
        field("tolerance_m", value.estimate.tolerance_m);
        field("false_reject", value.false_reject);
        field("tolerance_interval_m", value.estimate.tolerance_interval_m);
        field("empirical_tolerance_m", value.estimate.empirical_tolerance_m);
        field("extrapolated", value.estimate.extrapolated);
        field("validation", value.estimate.validation);
        field("catch_probability", value.catch_probability);
        field("caught_excess_m", value.caught.excess_m);
        field("caught_excess_extrapolated", value.caught.extrapolated);
        field("warnings", value.estimate.warnings);
        field("notes", value.notes);
        field("range_count", value.estimate.count);
        field("placement_count", value.estimate.groups);
        field("true_span_m", value.true_span_m);
        field("sources", value.sources);
        field("skipped", value.skipped);
        field("errors", value.errors);
        field("placements", value.placements);
    }
};

void check_consistency(const LogCalibration& value, const json::Reader<Schema>& reader) {
    reader.require(value.estimate.tolerance_m > 0, "tolerance_m", "must be above 0");
    check_rates(value, reader);
    check_distribution(value.errors, value.estimate.count, "errors", reader);
}

}  // namespace

std::string to_json(const LogCalibration& calibration) {
    LogCalibration copy = calibration;
    json::Json file{{"format", kFormat}, {"kind", "log"}, {"confidence", kConfidence}};
    file.update(json::written<Schema>(copy));
    return json::text_of(file);
}

LogCalibration read_log_calibration(const std::filesystem::path& path) {
    return log_calibration_in(json::parsed(read_text_file(path, kLargestJsonBytes), path), path);
}

LogCalibration log_calibration_in(const json::Json& file, const std::string& name) {
    const json::Reader<Schema> reader{.file = name, .checks_spelling = true};
    reader.require_format(file, kFormat);
    std::string kind;
    reader.member(file, "", "kind", kind);
    reader.require(kind == "log", "kind",
                   fmt::format("is '{:.40}', and a calibration from logs has 'log'", kind));
    LogCalibration calibration;
    reader.read(file, "", calibration);
    check_consistency(calibration, reader);
    return calibration;
}

}  // namespace securend::calibration
