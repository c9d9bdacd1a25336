// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/error_distribution.h"

#include "calibration/tolerance_fit.h"
#include "common/histogram.h"

#include <algorithm>
#include <cmath>

namespace securend::calibration {
namespace {

/// Estimates how many errors come before `next`, the first quantile that lies beyond `limit_m`.
double count_up_to(const ErrorDistribution& errors, std::vector<double>::const_iterator next,
                   double limit_m) {
    const auto i = static_cast<std::size_t>(next - errors.quantiles_m.begin());
    if (i == 0 || i == errors.ranks.size()) {
        return i == 0 ? 0 : static_cast<double>(errors.ranks.back());
    }
    const double way = (limit_m - *(next - 1)) / (*next - *(next - 1));
    return std::lerp(static_cast<double>(errors.ranks[i - 1]),
                     static_cast<double>(errors.ranks[i] - 1), way);
}

double share_within(const ErrorDistribution& errors, double centre_m, double reach_m) {
    const double low = centre_m - reach_m;
    const double high = centre_m + reach_m;
    return (count_up_to(errors, std::ranges::upper_bound(errors.quantiles_m, high), high) -
            count_up_to(errors, std::ranges::lower_bound(errors.quantiles_m, low), low)) /
           static_cast<double>(errors.ranks.back());
}

}  // namespace

ErrorDistribution distribution_of(const GroupedErrors& errors) {
    const auto entries = SortedErrors(errors, Placements::sampled).entries;
    const std::size_t count = entries.size();
    ErrorDistribution result;
    for (std::size_t rank = 1; rank <= count; rank += 1 + std::min(rank, count - rank) / 50) {
        result.ranks.push_back(rank);
        result.quantiles_m.push_back(entries[rank - 1].error_m);
    }

    const double low = entries[count / 100].error_m;
    const double high = entries[count - 1 - count / 100].error_m;
    std::vector<double> tame;
    for (const SortedErrors::Entry& entry : entries) {
        if (entry.error_m < low - (high - low) / 2) {
            ++result.below;
        } else if (entry.error_m > high + (high - low) / 2) {
            ++result.above;
        } else {
            tame.push_back(entry.error_m);
        }
    }
    const Histogram histogram = histogram_of(tame);
    result.edges_m = histogram.edges;
    for (const double height : histogram.counts) {
        result.counts.push_back(static_cast<std::size_t>(height));
    }
    return result;
}

TradePoint trade_at(const ErrorDistribution& honest, Band band, double excess_m) {
    return {band.tolerance_m, 1 - share_within(honest, band.bias_m, band.tolerance_m),
            share_within(honest, band.bias_m - excess_m, band.tolerance_m)};
}

std::vector<TradePoint> trade_curve(const ErrorDistribution& honest, Band largest, double excess_m,
                                    std::size_t steps) {
    std::vector<TradePoint> curve;
    for (std::size_t i = 0; i <= steps; ++i) {
        const double share = i == steps ? 1 : static_cast<double>(i) / static_cast<double>(steps);
        curve.push_back(trade_at(honest, {largest.bias_m, share * largest.tolerance_m}, excess_m));
    }
    return curve;
}

}  // namespace securend::calibration
