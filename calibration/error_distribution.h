// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/tolerance.h"

namespace securend::calibration {

/// Errors in a bounded form, for files and figures.
struct ErrorDistribution {
    /// Quantiles: quantiles_m[i] is the error of rank ranks[i], from 1 to the number of errors.
    /// Ranks are about 2% apart, counted from the nearer end, so the tails are exact.
    std::vector<double> quantiles_m;
    std::vector<std::size_t> ranks;

    /// A histogram of all but the wild errors, which `below` and `above` count.
    std::vector<double> edges_m;
    std::vector<std::size_t> counts;
    std::size_t below = 0;
    std::size_t above = 0;
};

/// Throws std::invalid_argument for fewer than two errors, or one that is not finite.
ErrorDistribution distribution_of(const GroupedErrors& errors);

struct TradePoint {
    double tolerance_m = 0;
    double false_reject = 0;  ///< The share of honest ranges rejected.
    double miss = 0;          ///< The share accepted when `excess_m` is added to each.
};

TradePoint trade_at(const ErrorDistribution& honest, Band band, double excess_m);

/// trade_at for evenly spaced tolerances, from 0 to `largest.tolerance_m`.
std::vector<TradePoint> trade_curve(const ErrorDistribution& honest, Band largest, double excess_m,
                                    std::size_t steps = 200);

}  // namespace securend::calibration
