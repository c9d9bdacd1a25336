// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/tolerance.h"

#include <cstdint>

/// This is the fit behind tolerance.h, in a form that is cheap to repeat on resampled groups.
namespace securend::calibration {

/// With this many errors expected beyond it, a quantile needs no model.
inline constexpr double kEnoughTailErrors = 8;

struct SortedErrors {
    struct Entry {
        double error_m;
        std::uint32_t group;
    };

    /// With Placements::same, each error becomes a group of its own.
    SortedErrors(const GroupedErrors& errors, Placements placements);

    std::vector<Entry> entries;
    std::vector<double> group_sizes;
};

/// Each entry says how many times a group counts, and 0 leaves the group out.
using Copies = std::vector<double>;

struct Fit {
    Band band;
    double empirical_tolerance_m = 0;
    double effective_count = 0;
    /// These two run from 0 to 1, and say how far the tolerance leans on the model for that reason.
    double lack_of_errors = 0;
    double lack_of_groups = 0;
};

Fit fit_copies(const SortedErrors& errors, const Copies& copies, const ToleranceRequest& request);

/// This is the part of fit_copies for `Sides::own`.
Fit fit_own_sides(const SortedErrors& errors, const Copies& copies, double false_reject);

}  // namespace securend::calibration
