// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

/// Intervals for rates, and the distributions that calibration needs.
namespace securend::calibration {

struct Interval {
    double low = 0;
    double high = 0;
};

/// The exact two-sided binomial interval for independent trials; 0 to 1 when there are none.
/// Counts may be fractions, as effective sample sizes are.
Interval clopper_pearson(double events, double trials, double confidence = 0.95);

/// The value that a standard normal variable exceeds with the given probability.
double normal_exceeded_with(double probability);
double student_exceeded_with(double probability, double degrees_of_freedom);
double fisher_exceeded_with(double probability, double degrees_above, double degrees_below);

/// What an estimated variance is multiplied by to give its upper confidence limit.
double variance_limit_factor(double degrees_of_freedom, double confidence);

/// "0.25%": three digits at most, and never "100%" for less than one.
std::string percent(double share);

}  // namespace securend::calibration
