// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/rates.h"

#include <cstddef>
#include <string>
#include <vector>

/// This fits the tolerance for a false-reject rate. A range passes when |error - bias| <=
/// tolerance.
namespace securend::calibration {

/// Each error is a measured minus a true distance in metres, and each group is one placement. Empty
/// groups are ignored.
using GroupedErrors = std::vector<std::vector<double>>;

/// Every confidence interval here is two-sided, at this level.
inline constexpr double kConfidence = 0.95;

enum class Bias { fitted, zero };

enum class Placements {
    sampled,  ///< The groups stand for others, on which the tolerance has to hold.
    same,     ///< The tolerance is for these very groups, as on a bench, so they are pooled.
};

enum class Sides {
    /// Both sides are fitted as one width about the bias, and are as tight as the errors allow.
    alike,
    /// Each side is fitted to its own tail, as a room's skewed errors need. The band holds an error
    /// of zero, every placement counts alike, and `Bias` is ignored.
    own,
};

struct ToleranceRequest {
    double false_reject = 0.01;  ///< The rate must be above 0, and at most 0.5.
    Bias bias = Bias::fitted;
    Placements placements = Placements::sampled;
    Sides sides = Sides::alike;
};

struct Band {
    double bias_m = 0;
    double tolerance_m = 0;
};

/// Gives the number of placements from which a band with `Sides::own` needs no model of the tails.
/// From then on it rejects at most `false_reject` on average, whatever the errors' distribution, at
/// new placements that are drawn as the measured ones were.
std::size_t placements_needed(double false_reject);

/// Gives the least false-reject rate that this many placements support in that sense. It is at
/// most 1.
double false_reject_supported_by(std::size_t placements);

/// Cross-validation repeats the whole fit without some placements, and counts how many of their
/// ranges it then rejects.
struct Validation {
    std::size_t folds = 0;  ///< There are no folds when nothing could be left out.
    std::size_t trials = 0;
    std::size_t rejected = 0;
    double rate = 0;
    Interval interval{0, 1};
    double effective_trials = 0;  ///< The trials are worth this many independent ones.
};

struct ToleranceEstimate {
    double bias_m = 0;
    double tolerance_m = 0;
    /// This is the bootstrap interval, over other draws of as many placements.
    Interval tolerance_interval_m;
    /// This is the tightest tolerance for these very errors. It is never above `tolerance_m`.
    double empirical_tolerance_m = 0;
    /// This is set if the rate is beyond the data, so that the tolerance leans on a model of the
    /// tails.
    bool extrapolated = false;
    std::size_t count = 0;
    std::size_t groups = 0;
    Validation validation;
    std::vector<std::string> warnings;  ///< There are none when the data supports the rate.
};

/// The same errors give the same result. Everything below throws std::invalid_argument for fewer
/// than two errors, for one that is not finite, and for a rate out of range.
ToleranceEstimate estimate_tolerance(const GroupedErrors& errors, const ToleranceRequest& request);

/// Gives the bias and tolerance of estimate_tolerance, without the cost of validating them.
Band fit_band(const GroupedErrors& errors, const ToleranceRequest& request);

struct CaughtExcess {
    double excess_m = 0;
    bool extrapolated = false;
};

/// Gives the added distance from which a range is rejected as too long with `probability` (0.5 or
/// more, and below 1). Where the data cannot show that, a normal bound makes it larger.
CaughtExcess smallest_caught_excess(const GroupedErrors& honest_errors, Band band,
                                    double probability,
                                    Placements placements = Placements::sampled);

}  // namespace securend::calibration
