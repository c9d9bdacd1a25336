// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

/// These are confidence intervals for rates, and the distributions that calibration needs.
namespace securend::calibration {

struct Interval {
    double low = 0;
    double high = 0;
};

/// Gives the exact two-sided binomial interval for independent trials, or 0 to 1 when there are
/// none. Counts may be fractions, as effective sample sizes are.
Interval clopper_pearson(double events, double trials, double confidence = 0.95);

/// These give the value that a standard normal, Student's t or Fisher's F variable exceeds with the
/// given probability.
double normal_exceeded_with(double probability);
double student_exceeded_with(double probability, double degrees_of_freedom);
double fisher_exceeded_with(double probability, double degrees_above, double degrees_below);

/// Gives the factor that turns an estimated variance into its upper confidence limit.
double variance_limit_factor(double degrees_of_freedom, double confidence);

/// Formats a share as "0.25%". It has three digits, or as many more as keep a share below one from
/// reading "100%".
std::string percent(double share);

}  // namespace securend::calibration
