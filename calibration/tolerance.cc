// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/tolerance.h"

#include "calibration/tolerance_fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace securend::calibration {
namespace {

constexpr std::size_t kMostFolds = 20;

bool can_fit(const SortedErrors& errors, const Copies& copies) {
    return std::inner_product(copies.begin(), copies.end(), errors.group_sizes.begin(), 0.0) >= 2;
}

/// Gives Korn and Graubard's effective sample size, from the spread of the groups' rates. With few
/// rejects that spread says little, so `most` bounds it by what the errors themselves are worth.
double effective_trials(const std::vector<double>& rejected, const std::vector<double>& sizes,
                        const Validation& total, double most) {
    const auto groups = static_cast<double>(sizes.size());
    const auto trials = static_cast<double>(total.trials);
    double variance = 0;
    for (std::size_t g = 0; g < sizes.size(); ++g) {
        variance += std::pow((rejected[g] - total.rate * sizes[g]) / trials, 2);
    }
    if (variance <= 0) {
        return most;
    }
    variance *= groups / (groups - 1);
    const double tail = (1 - kConfidence) / 2;
    const double for_few_groups =
        std::pow(normal_exceeded_with(tail) / student_exceeded_with(tail, groups - 1), 2);
    return std::min(most, total.rate * (1 - total.rate) / variance * for_few_groups);
}

Validation validate(const SortedErrors& errors, const ToleranceRequest& request, const Fit& whole) {
    const std::size_t groups = errors.group_sizes.size();
    const std::size_t folds = std::min(groups, kMostFolds);
    std::vector<Band> bands;
    for (std::size_t fold = 0; fold < folds; ++fold) {
        Copies copies(groups, 1);
        for (std::size_t g = fold; g < groups; g += folds) {
            copies[g] = 0;
        }
        if (!can_fit(errors, copies)) {
            return {};
        }
        bands.push_back(fit_copies(errors, copies, request).band);
    }
    Validation result{.folds = folds, .trials = errors.entries.size()};
    std::vector<double> rejected(groups);
    for (const auto& [error_m, group] : errors.entries) {
        const Band& band = bands[group % folds];
        if (std::abs(error_m - band.bias_m) > band.tolerance_m) {
            ++rejected[group];
            ++result.rejected;
        }
    }
    result.rate = static_cast<double>(result.rejected) / static_cast<double>(result.trials);
    result.effective_trials =
        effective_trials(rejected, errors.group_sizes, result, whole.effective_count);
    result.interval = clopper_pearson(result.rate * result.effective_trials,
                                      result.effective_trials, kConfidence);
    return result;
}

/// Runs a percentile bootstrap over whole groups. A large sample gets fewer draws, to bound the
/// time.
Interval tolerance_interval(const SortedErrors& errors, const ToleranceRequest& request,
                            double tolerance_m) {
    const std::size_t groups = errors.group_sizes.size();
    const std::size_t draws = std::clamp<std::size_t>(10'000'000 / errors.entries.size(), 39, 199);
    std::mt19937_64 random(1);
    std::vector<double> tolerances;
    while (tolerances.size() < draws) {
        Copies copies(groups, 0);
        for (std::size_t i = 0; i < groups; ++i) {
            ++copies[random() % groups];
        }
        if (can_fit(errors, copies)) {
            tolerances.push_back(fit_copies(errors, copies, request).band.tolerance_m);
        }
    }
    std::ranges::sort(tolerances);
    const auto rank = static_cast<std::size_t>(
        std::lround((1 - kConfidence) / 2 * static_cast<double>(draws + 1)));
    return {std::min(tolerances[rank - 1], tolerance_m),
            std::max(tolerances[draws - rank], tolerance_m)};
}

std::vector<std::string> warnings_for(const ToleranceEstimate& estimate, const Fit& fit,
                                      const ToleranceRequest& request) {
    const double rate = request.false_reject;
    const Validation& validation = estimate.validation;
    std::vector<std::string> warnings;
    if (request.placements == Placements::sampled && estimate.groups == 1) {
        warnings.emplace_back(
            "All ranges come from one placement, so nothing shows how the error changes between "
            "placements, and the tolerance may reject most honest ranges at any other. Measure at "
            "30 placements or more.");
    } else if (request.sides == Sides::own) {
        if (estimate.extrapolated) {
            warnings.push_back(fmt::format(
                "{} placements are too few to support a false-reject rate of {}, which takes {}. "
                "The band is extrapolated as if the errors' tails were exponential. Add "
                "placements, not rounds.",
                estimate.groups, percent(rate), placements_needed(rate)));
        }
    } else if (fit.lack_of_groups > 0) {
        warnings.push_back(fmt::format(
            "{} placements are too few to support a false-reject rate of {}: errors within one "
            "are alike, so the {} ranges are worth about {:.0f} independent ones. The tolerance "
            "is extrapolated as if placements varied normally. Add placements, not ranges.",
            estimate.groups, percent(rate), estimate.count, fit.effective_count));
    } else if (request.placements == Placements::sampled && estimate.groups < 10) {
        warnings.push_back(
            fmt::format("The {} placements agree, but they are too few to show that others will.",
                        estimate.groups));
    }
    if (fit.lack_of_errors > 0) {
        warnings.push_back(fmt::format(
            "{} ranges are too few to support a false-reject rate of {}, which takes about {:.0f}. "
            "The tolerance is extrapolated with a model of the tails, and rare large errors "
            "would break it.",
            estimate.count, percent(rate), std::ceil(kEnoughTailErrors / rate)));
    }
    if (validation.rate > rate) {
        warnings.push_back(fmt::format(
            "Of the ranges left out of the fit, {} were rejected, which is more than the {} asked "
            "for. Measure more, or look for a faulty placement.",
            percent(validation.rate), percent(rate)));
    }
    if (estimate.empirical_tolerance_m < 1e-9) {
        warnings.emplace_back(
            "The errors hardly vary, so the tolerance says nothing. Check that the measured "
            "distances are not rounded, or copied from the true ones.");
    }
    return warnings;
}

}  // namespace

ToleranceEstimate estimate_tolerance(const GroupedErrors& errors, const ToleranceRequest& request) {
    const SortedErrors sorted(errors, request.placements);
    const std::size_t groups = sorted.group_sizes.size();
    const Fit fit = fit_copies(sorted, Copies(groups, 1), request);
    ToleranceEstimate estimate{.bias_m = fit.band.bias_m,
                               .tolerance_m = fit.band.tolerance_m,
                               // A lone group can only be resampled error by error.
                               .tolerance_interval_m = tolerance_interval(
                                   groups > 1 ? sorted : SortedErrors(errors, Placements::same),
                                   request, fit.band.tolerance_m),
                               .empirical_tolerance_m = fit.empirical_tolerance_m,
                               .extrapolated = fit.lack_of_errors > 0 || fit.lack_of_groups > 0,
                               .count = sorted.entries.size(),
                               .groups = static_cast<std::size_t>(std::ranges::count_if(
                                   errors, [](const auto& group) { return !group.empty(); })),
                               .validation = validate(sorted, request, fit)};
    estimate.warnings = warnings_for(estimate, fit, request);
    return estimate;
}

}  // namespace securend::calibration
