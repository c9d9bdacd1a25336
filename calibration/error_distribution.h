// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/tolerance.h"

namespace securend::calibration {

/// This summarises any number of ranging errors in a bounded size, for files and figures.
struct ErrorDistribution {
    /// quantiles_m[i] is the error of rank ranks[i], from 1 to the number of errors. Ranks are
    /// about 2% apart, counted from the nearer end, so the tails are exact.
    std::vector<double> quantiles_m;
    std::vector<std::size_t> ranks;

    /// The histogram leaves out the outliers, which `below` and `above` count.
    std::vector<double> edges_m;
    std::vector<std::size_t> counts;
    std::size_t below = 0;
    std::size_t above = 0;
};

/// Throws std::invalid_argument for fewer than two errors, or one that is not finite.
ErrorDistribution distribution_of(const GroupedErrors& errors);

struct TradePoint {
    double tolerance_m = 0;
    double false_reject = 0;  ///< This share of honest ranges is rejected.
    double miss = 0;          ///< This share is accepted when `excess_m` is added to each range.
};

TradePoint trade_at(const ErrorDistribution& honest, Band band, double excess_m);

/// Evaluates trade_at for evenly spaced tolerances, from 0 to `largest.tolerance_m`.
std::vector<TradePoint> trade_curve(const ErrorDistribution& honest, Band largest, double excess_m,
                                    std::size_t steps = 200);

}  // namespace securend::calibration
