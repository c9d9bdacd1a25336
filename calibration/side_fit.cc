// SPDX-License-Identifier: GPL-3.0-or-later
// Fits each side of a band to its own tail of the errors.
//
// A side lies at a quantile in which every placement has a weight of 1. If a weight of b lies
// beyond it, then a new placement is expected to lose at most (b + 1)/(n + 1) of its ranges there,
// for any distribution: the new one is as likely as each of the n others to be among the farthest.
#include "calibration/tolerance_fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>

namespace securend::calibration {
namespace {

/// The long side gets this much of the false-reject rate, since its width alone hides relays.
constexpr double kLongSideShare = 0.75;

/// A side keeps to its rate in this share of surveys, where there are placements enough to show it.
constexpr double kSideConfidence = 0.9;

/// This much of a side's rate is always spent, so that a stray range cannot set the side.
constexpr double kStrayShare = 0.1;

/// An extrapolated tail takes its decay from the outer third of the placements, or from at least
/// four, at this confidence. The three were chosen on measured and synthetic rooms.
constexpr double kOuterShare = 1.0 / 3;
constexpr double kLeastOuterPlacements = 4;
constexpr double kDecayConfidence = 0.75;

/// One tail of the errors, from the outermost inwards. Its values grow outwards.
class SideTail {
public:
    SideTail(const auto& entries, double sign, const SortedErrors& errors, const Copies& copies)
        : placements_(std::reduce(copies.begin(), copies.end())) {
        for (const auto& [error_m, group] : entries) {
            if (copies[group] > 0) {
                ranges_.push_back({sign * error_m, copies[group] / errors.group_sizes[group]});
            }
        }
    }

    /// Gives the side that the placements themselves show for `rate`, which is at most their
    /// farthest error.
    double observed_m(double rate) const {
        double beyond = 0;
        while (rate_shown_by(beyond + 1) <= rate) {
            ++beyond;
        }
        return quantile_m(std::max(beyond, kStrayShare * rate * placements_));
    }

    /// Gives how much farther out an exponential tail puts the side, where `rate` is rarer than the
    /// farthest placement shows.
    double extension_m(double rate) const {
        const double outer =
            std::min(placements_ - 1,
                     std::max(kLeastOuterPlacements, std::floor(kOuterShare * placements_)));
        if (outer < 1 || rate_shown_by(0) <= rate) {
            return 0;
        }
        const double farthest_m = observed_m(rate);
        const double start_m = quantile_m(outer + 0.5);
        double excess_m = 0;
        for (const auto& [value_m, weight] : ranges_) {
            excess_m += weight * std::max(0.0, std::min(value_m, farthest_m) - start_m);
        }
        // The mean of k exponential excesses is distributed as a variance with 2k degrees is.
        const double decay_m =
            excess_m / outer * variance_limit_factor(2 * outer, kDecayConfidence);
        return decay_m * std::log(rate_shown_by(0) / rate);
    }

private:
    struct WeightedRange {
        double value_m;
        double weight;
    };

    /// Gives the upper confidence limit of the rate, if `beyond` of the placements lie outside.
    double rate_shown_by(double beyond) const {
        return clopper_pearson(beyond, placements_, 2 * kSideConfidence - 1).high;
    }

    /// Gives the least value that has a weight of at most `beyond` outside it.
    double quantile_m(double beyond) const {
        for (const auto& [value_m, weight] : ranges_) {
            // The slack lets the weights of a whole placement add up to 1, whatever the rounding.
            beyond -= weight;
            if (beyond < -1e-9) {
                return value_m;
            }
        }
        return ranges_.back().value_m;
    }

    double placements_;
    std::vector<WeightedRange> ranges_;
};

}  // namespace

double false_reject_supported_by(std::size_t placements) {
    // Each of the two sides may lose 1/(n + 1) beyond the share that is left to stray ranges.
    return std::min(1.0, 2 / ((1 - kStrayShare) * static_cast<double>(placements + 1)));
}

std::size_t placements_needed(double false_reject) {
    return static_cast<std::size_t>(std::ceil(2 / ((1 - kStrayShare) * false_reject) - 1 - 1e-9));
}

Fit fit_own_sides(const SortedErrors& errors, const Copies& copies, double false_reject) {
    const SideTail late(errors.entries | std::views::reverse, 1.0, errors, copies);
    const SideTail early(errors.entries, -1.0, errors, copies);
    const double late_rate = kLongSideShare * false_reject;
    const double early_rate = false_reject - late_rate;
    const double latest_m = std::max(0.0, late.observed_m(late_rate));
    const double earliest_m = std::max(0.0, early.observed_m(early_rate));

    const double long_m = std::max(0.0, late.observed_m(late_rate) + late.extension_m(late_rate));
    // With few placements the early tail's decay is mostly the room's lateness, so no extension
    // takes the short side past the long one.
    const double short_m = std::clamp(early.observed_m(early_rate) + early.extension_m(early_rate),
                                      earliest_m, std::max(earliest_m, long_m));

    // The slack keeps the error that sets a side inside it, whatever the rounding.
    constexpr double kSlack_m = 1e-9;
    const double placements = std::reduce(copies.begin(), copies.end());
    return {.band = {(long_m - short_m) / 2, (long_m + short_m) / 2 + kSlack_m},
            .empirical_tolerance_m = (latest_m + earliest_m) / 2,
            .effective_count = placements,
            .lack_of_groups =
                placements < static_cast<double>(placements_needed(false_reject)) ? 1.0 : 0.0};
}

}  // namespace securend::calibration
