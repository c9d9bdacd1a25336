// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/log_calibration.h"

#include "common/input_error.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace securend::calibration {
namespace {

constexpr std::size_t kMostPlacements = 500;
constexpr std::size_t kWorstPlacements = 100;

std::vector<PlacementSummary> summaries_of(const RangingLog& log, Band band) {
    std::vector<PlacementSummary> summaries;
    for (std::size_t g = 0; g < log.errors_m.size(); ++g) {
        std::vector<double> errors = log.errors_m[g];
        std::ranges::sort(errors);
        const std::size_t count = errors.size();
        const auto rejected = std::ranges::count_if(
            errors, [&](double error) { return std::abs(error - band.bias_m) > band.tolerance_m; });
        summaries.push_back({log.names[g],
                             log.mean_true_m[g],
                             count,
                             static_cast<std::size_t>(rejected),
                             (errors[(count - 1) / 2] + errors[count / 2]) / 2,
                             {errors[count / 20], errors[count - 1 - count / 20]}});
    }
    return summaries;
}

std::vector<PlacementSummary> thinned(std::vector<PlacementSummary> all) {
    if (all.size() <= kMostPlacements) {
        return all;
    }
    std::ranges::sort(all, std::greater(), &PlacementSummary::rejected);
    for (std::size_t i = 0; i < kMostPlacements - kWorstPlacements; ++i) {
        const std::size_t step =
            i * (all.size() - kWorstPlacements) / (kMostPlacements - kWorstPlacements);
        std::swap(all[kWorstPlacements + i], all[kWorstPlacements + step]);
    }
    all.resize(kMostPlacements);
    return all;
}

/// This is the least-squares line through the placements' median errors against their true
/// distances.
struct Trend {
    double slope = 0;
    double explained = 0;  ///< The line explains this share of the medians' variance.
    double mean_true_m = 0;
    double mean_error_m = 0;
};

Trend trend_of(const std::vector<PlacementSummary>& placements) {
    Trend trend;
    const auto count = static_cast<double>(placements.size());
    for (const PlacementSummary& placement : placements) {
        trend.mean_true_m += placement.true_m / count;
        trend.mean_error_m += placement.median_error_m / count;
    }
    double xx = 0;
    double xy = 0;
    double yy = 0;
    for (const PlacementSummary& placement : placements) {
        const double x = placement.true_m - trend.mean_true_m;
        const double y = placement.median_error_m - trend.mean_error_m;
        xx += x * x;
        xy += x * y;
        yy += y * y;
    }
    if (xx > 1e-12 && yy > 0) {
        trend.slope = xy / xx;
        trend.explained = xy * xy / (xx * yy);
    }
    return trend;
}

void comment_on_distances(LogCalibration& result) {
    const Trend trend = trend_of(result.placements);
    const double ratio = 1 + trend.mean_error_m / trend.mean_true_m;
    const bool scaled = trend.slope != 0 ? std::abs(trend.slope) > 0.2 && trend.explained > 0.8
                                         : trend.mean_true_m > 0 && (ratio > 3 || ratio < 1.0 / 3);
    if (scaled) {
        result.estimate.warnings.push_back(
            fmt::format("The measured distances are about {:.4g} times the true ones. Check the "
                        "columns and their units.",
                        trend.slope != 0 ? 1 + trend.slope : ratio));
    } else if (result.placements.size() >= 10 && trend.explained > 0.4) {
        result.notes.push_back(fmt::format(
            "The error changes with distance, by {:+.2g} mm a metre. The tolerance covers that "
            "from {:.4g} to {:.4g} m, and not beyond.",
            1000 * trend.slope, result.true_span_m.low, result.true_span_m.high));
    }
    if (result.true_span_m.high > 0 && result.true_span_m.high < 0.1) {
        result.estimate.warnings.emplace_back(
            "Every true distance is under 10 cm. Check the unit, and whether a point in the "
            "numbers marks thousands (--decimal-mark).");
    }
}

}  // namespace

LogCalibration calibrate_from_log(const RangingLog& log, double false_reject,
                                  double catch_probability, Sides sides) {
    if (log.errors_m.empty() || (log.errors_m.size() == 1 && log.errors_m[0].size() < 2)) {
        throw InputError("a tolerance needs at least two ranges, and the log has fewer");
    }
    LogCalibration result{.false_reject = false_reject,
                          .estimate = estimate_tolerance(
                              log.errors_m, {.false_reject = false_reject, .sides = sides}),
                          .catch_probability = catch_probability,
                          .true_span_m = log.true_span_m,
                          .errors = distribution_of(log.errors_m),
                          .sources = log.sources,
                          .skipped = log.skipped};
    ToleranceEstimate& estimate = result.estimate;
    const Band band{estimate.bias_m, estimate.tolerance_m};
    result.caught = smallest_caught_excess(log.errors_m, band, catch_probability);
    result.placements = summaries_of(log, band);
    estimate.warnings.insert(estimate.warnings.end(), log.warnings.begin(), log.warnings.end());
    // A survey's errors may be as long as its distances, which in a log points to wrong units.
    if (sides == Sides::alike) {
        comment_on_distances(result);
    }
    result.placements = thinned(std::move(result.placements));

    if (const std::size_t wild = result.errors.below + result.errors.above; wild > 0) {
        result.notes.push_back(fmt::format(
            "Errors far from the rest were kept, as honest ranges: {} in all. The errors run from "
            "{:.3g} to {:.3g} m.",
            wild, result.errors.quantiles_m.front(), result.errors.quantiles_m.back()));
    }
    if (estimate.warnings.empty() && estimate.validation.interval.high > false_reject) {
        result.notes.push_back(fmt::format(
            "The validation agrees with {}, but cannot rule out {}: these ranges are worth about "
            "{:.0f} independent ones.",
            percent(false_reject), percent(estimate.validation.interval.high),
            estimate.validation.effective_trials));
    }
    return result;
}

}  // namespace securend::calibration
