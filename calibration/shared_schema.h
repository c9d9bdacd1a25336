// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/log_calibration.h"
#include "common/json_fields.h"

#include <algorithm>
#include <functional>

/// Calibrations of radios and calibrations from logs share this part of their files.
namespace securend::calibration {

struct SharedSchema {
    static void fields(Interval& value, auto& field) {
        field("low", value.low);
        field("high", value.high);
    }
    static void fields(Validation& value, auto& field) {
        field("false_reject", value.rate);
        field("interval", value.interval);
        field("rejected", value.rejected);
        field("trials", value.trials);
        field("effective_trials", value.effective_trials);
        field("folds", value.folds);
    }
    static void fields(PlacementSummary& value, auto& field) {
        field("name", value.name);
        field("true_m", value.true_m);
        field("count", value.count);
        field("rejected", value.rejected);
        field("median_error_m", value.median_error_m);
        field("middle_90_m", value.middle_90_m);
    }
    static void fields(ErrorDistribution& value, auto& field) {
        field("quantiles_m", value.quantiles_m);
        field("ranks", value.ranks);
        field("edges_m", value.edges_m);
        field("counts", value.counts);
        field("below", value.below);
        field("above", value.above);
    }
};

/// Reads the parsed file of a calibration from logs, which `name` names in errors.
LogCalibration log_calibration_in(const json::Json& file, const std::string& name);

void check_rates(const auto& calibration, const auto& reader) {
    reader.require(calibration.false_reject > 0 && calibration.false_reject <= 0.5, "false_reject",
                   "must be above 0 and at most 0.5");
    reader.require(calibration.catch_probability >= 0.5 && calibration.catch_probability < 1,
                   "catch_probability", "must be at least 0.5 and below 1");
}

void check_distribution(const ErrorDistribution& errors, std::size_t count, const std::string& key,
                        const auto& reader) {
    reader.require(
        !errors.ranks.empty() && errors.ranks.front() == 1 && errors.ranks.back() == count &&
            std::ranges::adjacent_find(errors.ranks, std::greater_equal()) == errors.ranks.end(),
        key + ".ranks", "must rise from 1 to the number of errors");
    reader.require(errors.quantiles_m.size() == errors.ranks.size() &&
                       std::ranges::is_sorted(errors.quantiles_m),
                   key + ".quantiles_m", "must be sorted, and as long as '" + key + ".ranks'");
    reader.require(
        errors.edges_m.size() == errors.counts.size() + 1 && std::ranges::is_sorted(errors.edges_m),
        key + ".edges_m", "must be sorted, and one longer than '" + key + ".counts'");
}

}  // namespace securend::calibration
