// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/rates.h"

#include <cstddef>
#include <string>
#include <vector>

/// The tolerance for a false-reject rate. A range passes when |error - bias| <= tolerance.
/// docs/ranging-logs.md explains the method.
namespace securend::calibration {

/// Measured minus true distance in metres, a group for each placement. Empty groups are ignored.
using GroupedErrors = std::vector<std::vector<double>>;

/// Of every interval here; two-sided.
inline constexpr double kConfidence = 0.95;

enum class Bias { fitted, zero };

enum class Placements {
    sampled,  ///< The groups stand for others, on which the tolerance has to hold.
    same,     ///< It is for these very groups, as on a bench, so their errors are pooled.
};

struct ToleranceRequest {
    double false_reject = 0.01;  ///< Above 0, and at most 0.5.
    Bias bias = Bias::fitted;
    Placements placements = Placements::sampled;
};

struct Band {
    double bias_m = 0;
    double tolerance_m = 0;
};

/// What the whole method rejected of errors that it was not shown.
struct Validation {
    std::size_t folds = 0;  ///< 0 when nothing could be left out.
    std::size_t trials = 0;
    std::size_t rejected = 0;
    double rate = 0;
    Interval interval{0, 1};
    double effective_trials = 0;  ///< The independent trials that these are worth.
};

struct ToleranceEstimate {
    double bias_m = 0;
    double tolerance_m = 0;
    Interval tolerance_interval_m;     ///< Over other draws of as many placements.
    double empirical_tolerance_m = 0;  ///< The tightest for these errors; never above tolerance_m.
    /// The rate is beyond the data, so the tolerance leans on a model of the tails.
    bool extrapolated = false;
    std::size_t count = 0;
    std::size_t groups = 0;
    Validation validation;
    std::vector<std::string> warnings;  ///< Empty when the data supports the rate.
};

/// The same errors give the same result. Everything below throws std::invalid_argument for fewer
/// than two errors, for one that is not finite, and for a rate out of range.
ToleranceEstimate estimate_tolerance(const GroupedErrors& errors, const ToleranceRequest& request);

/// The bias and tolerance of estimate_tolerance, without the cost of validating them.
Band fit_band(const GroupedErrors& errors, const ToleranceRequest& request);

struct CaughtExcess {
    double excess_m = 0;
    bool extrapolated = false;
};

/// The added distance from which a range is rejected as too long with `probability` (0.5 or more,
/// and below 1). Where the data cannot show that, a normal bound makes it larger.
CaughtExcess smallest_caught_excess(const GroupedErrors& honest_errors, Band band,
                                    double probability,
                                    Placements placements = Placements::sampled);

}  // namespace securend::calibration
