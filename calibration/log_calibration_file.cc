// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/log_calibration.h"
#include "common/input_error.h"
#include "common/text_file.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <concepts>
#include <functional>

namespace securend::calibration {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::size_t kFormat = 1;

// Each `fields` lists a type's keys once, for both writing and reading.

void fields(Interval& value, auto& field) {
    field("low", value.low);
    field("high", value.high);
}

void fields(Validation& value, auto& field) {
    field("false_reject", value.rate);
    field("interval", value.interval);
    field("rejected", value.rejected);
    field("trials", value.trials);
    field("effective_trials", value.effective_trials);
    field("folds", value.folds);
}

void fields(ErrorDistribution& value, auto& field) {
    field("quantiles_m", value.quantiles_m);
    field("ranks", value.ranks);
    field("edges_m", value.edges_m);
    field("counts", value.counts);
    field("below", value.below);
    field("above", value.above);
}

void fields(PlacementSummary& value, auto& field) {
    field("name", value.name);
    field("true_m", value.true_m);
    field("count", value.count);
    field("rejected", value.rejected);
    field("median_error_m", value.median_error_m);
    field("middle_90_m", value.middle_90_m);
}

void fields(LogSource& value, auto& field) {
    field("file", value.file);
    field("rows", value.rows);
    field("measured", value.measured);
    field("true", value.truth);
    field("placements", value.placements);
}

void fields(SkippedRows& value, auto& field) {
    field("file", value.file);
    field("reason", value.reason);
    field("count", value.count);
    field("first_lines", value.first_lines);
}

void fields(LogCalibration& value, auto& field) {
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

template <typename Value>
concept Scalar = std::is_arithmetic_v<Value> || std::same_as<Value, std::string>;

template <typename Value>
Json written(Value& value) {
    if constexpr (Scalar<Value>) {
        return value;
    } else if constexpr (std::ranges::range<Value>) {
        Json list = Json::array();
        for (auto& item : value) {
            list.push_back(written(item));
        }
        return list;
    } else {
        Json object;
        auto field = [&](const char* key, auto& member) { object[key] = written(member); };
        fields(value, field);
        return object;
    }
}

struct Reader {
    void require(bool holds, std::string_view key, std::string_view what) const {
        if (!holds) {
            throw InputError(file, 0, fmt::format("'{}' {}", key, what));
        }
    }

    template <typename Value>
    void member(const Json& object, const std::string& prefix, const char* key,
                Value& value) const {
        require(object.contains(key), prefix + key, "is missing");
        read(object[key], prefix + key, value);
    }

    template <typename Value>
    void read(const Json& json, const std::string& key, Value& value) const {
        if constexpr (std::same_as<Value, bool>) {
            require(json.is_boolean(), key, "must be true or false");
        } else if constexpr (std::same_as<Value, std::size_t>) {
            require(json.is_number_unsigned(), key, "must be a whole number, 0 or more");
        } else if constexpr (std::same_as<Value, double>) {
            require(json.is_number(), key, "must be a number");
        } else if constexpr (std::same_as<Value, std::string>) {
            require(json.is_string(), key, "must be text");
        } else if constexpr (std::ranges::range<Value>) {
            require(json.is_array(), key, "must be a list");
            value.resize(json.size());
            for (std::size_t i = 0; i < value.size(); ++i) {
                read(json[i], fmt::format("{}[{}]", key, i), value[i]);
            }
        } else {
            require(json.is_object(), key, "must be an object");
            auto field = [&](const char* name, auto& part) {
                member(json, key.empty() ? "" : key + ".", name, part);
            };
            fields(value, field);
        }
        if constexpr (Scalar<Value>) {
            value = json.get<Value>();
        }
    }

    std::string file;
};

void check_consistency(const LogCalibration& value, const Reader& reader) {
    const ErrorDistribution& errors = value.errors;
    reader.require(value.estimate.tolerance_m > 0, "tolerance_m", "must be above 0");
    reader.require(value.false_reject > 0 && value.false_reject <= 0.5, "false_reject",
                   "must be above 0 and at most 0.5");
    reader.require(value.catch_probability >= 0.5 && value.catch_probability < 1,
                   "catch_probability", "must be at least 0.5 and below 1");
    reader.require(
        !errors.ranks.empty() && errors.ranks.front() == 1 &&
            errors.ranks.back() == value.estimate.count &&
            std::ranges::adjacent_find(errors.ranks, std::greater_equal()) == errors.ranks.end(),
        "errors.ranks", "must rise from 1 to 'range_count'");
    reader.require(errors.quantiles_m.size() == errors.ranks.size() &&
                       std::ranges::is_sorted(errors.quantiles_m),
                   "errors.quantiles_m", "must be sorted, and as long as 'errors.ranks'");
    reader.require(
        errors.edges_m.size() == errors.counts.size() + 1 && std::ranges::is_sorted(errors.edges_m),
        "errors.edges_m", "must be sorted, and one longer than 'errors.counts'");
}

Json parsed(const std::string& text, const std::string& file) {
    // Copying and comparing recurse, so nesting that no calibration has is refused.
    const auto shallow = [&](int depth, Json::parse_event_t, Json&) {
        return depth < 32 ? true : throw InputError(file, 0, "this JSON is nested too deeply");
    };
    try {
        return Json::parse(text, shallow);
    } catch (const Json::exception& error) {
        const std::string_view cause = error.what();
        throw InputError(
            file, 0, fmt::format("this is not JSON: {:.200}", cause.substr(cause.find(' ') + 1)));
    }
}

}  // namespace

std::string to_json(const LogCalibration& calibration) {
    LogCalibration copy = calibration;
    Json json{{"format", kFormat}, {"kind", "log"}, {"confidence", kConfidence}};
    json.update(written(copy));
    // A file's name need not be UTF-8.
    return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

LogCalibration read_log_calibration(const std::filesystem::path& path) {
    const Reader reader{path.string()};
    const Json json = parsed(read_text_file(path, 64 * kMebibyte), reader.file);
    std::size_t format = 0;
    reader.member(json, "", "format", format);
    reader.require(format == kFormat, "format",
                   fmt::format("is {}, and this version reads only {}", format, kFormat));
    std::string kind;
    reader.member(json, "", "kind", kind);
    reader.require(kind == "log", "kind",
                   fmt::format("is '{:.40}', and a calibration from logs has 'log'", kind));
    LogCalibration calibration;
    reader.read(json, "", calibration);
    check_consistency(calibration, reader);
    return calibration;
}

}  // namespace securend::calibration
