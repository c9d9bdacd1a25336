// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/tolerance_fit.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace securend::calibration {
namespace {

/// At least this share is added to the tolerance that just fits the data. 12% is the geometric
/// middle between too tight and 1.25 times too loose.
constexpr double kLeastMargin = 0.12;
constexpr double kModelConfidence = 0.9;
constexpr double kNearlyAsShort = 1.04;
constexpr double kLeastToleranceM = 1e-9;

double square(double value) {
    return value * value;
}

/// Gives 0 at `enough` and above, 1 at `too_little` and below, and even in the logarithm between
/// them.
double lack(double amount, double too_little, double enough) {
    return std::clamp(std::log(enough / amount) / std::log(enough / too_little), 0.0, 1.0);
}

/// Finds quantiles of the errors, with a weight for each group. Every query walks in from the ends,
/// and so costs only as much as the tails that it cuts.
class Tails {
public:
    Tails(const SortedErrors& errors, std::vector<double> weights)
        : entries_(errors.entries),
          weights_(std::move(weights)),
          total_(std::inner_product(weights_.begin(), weights_.end(), errors.group_sizes.begin(),
                                    0.0)) {}

    double total() const { return total_; }
    double lowest_but(double share) const { return at(walk(0, 1, budget(share))); }
    double highest_but(double share) const { return at(walk(last(), -1, budget(share))); }

    /// Gives the least distance from `centre` that at most `share` of the weight exceeds.
    double reach(double centre, double share) const {
        double left = budget(share);
        for (std::ptrdiff_t low = 0, high = last();;) {
            const bool from_top = at(high) - centre > centre - at(low);
            const std::ptrdiff_t farthest = from_top ? high-- : low++;
            left -= weight(farthest);
            if (left < 0 || low > high) {
                return std::abs(at(farthest) - centre);
            }
        }
    }

    /// Gives the middle of the shortest interval that leaves out at most `share` of the weight.
    /// Those that are nearly as short count too, since chance alone picks among them.
    double middle_of_shortest(double share) const {
        const std::vector<Interval> intervals = intervals_without(share);
        double least = HUGE_VAL;
        for (const auto& [low, high] : intervals) {
            least = std::min(least, high - low);
        }
        double sum = 0;
        double count = 0;
        for (const auto& [low, high] : intervals) {
            if (high - low <= kNearlyAsShort * least) {
                sum += (low + high) / 2;
                ++count;
            }
        }
        return sum / count;
    }

private:
    std::vector<Interval> intervals_without(double share) const {
        double left = budget(share);
        std::ptrdiff_t high = last();
        for (; high > 0 && weight(high) <= left; --high) {
            left -= weight(high);
        }
        std::vector<Interval> intervals;
        for (std::ptrdiff_t low = 0; low <= high && left >= 0; ++low) {
            if (weight(low) > 0) {
                intervals.push_back({at(low), at(high)});
            }
            left -= weight(low);
            while (left < 0 && high < last()) {
                left += weight(++high);
            }
        }
        return intervals;
    }

    /// The slack lets 1% of 100 errors be one whole error, whatever the rounding.
    double budget(double share) const { return share * total_ * (1 + 1e-9); }
    std::ptrdiff_t last() const { return std::ssize(entries_) - 1; }
    double at(std::ptrdiff_t i) const { return entries_.begin()[i].error_m; }
    double weight(std::ptrdiff_t i) const { return weights_[entries_.begin()[i].group]; }

    std::ptrdiff_t walk(std::ptrdiff_t i, std::ptrdiff_t step, double left) const {
        for (; i + step >= 0 && i + step <= last() && weight(i) <= left; i += step) {
            left -= weight(i);
        }
        return i;
    }

    const std::vector<SortedErrors::Entry>& entries_;
    std::vector<double> weights_;
    double total_;
};

/// This is a one-way analysis of variance, on unweighted group means.
struct Variance {
    double count = 0;
    double groups = 0;
    double mean = 0;
    double pooled = 0;
    double of_group_means = 0;
    double within = 0;
    double mean_inverse_size = 0;
    bool groups_differ = false;
    std::vector<double> group_means;

    double correlation() const {
        const double between = std::max(0.0, of_group_means - within * mean_inverse_size);
        return groups_differ && between > 0 ? between / (between + within) : 0;
    }

    /// Gives an upper confidence limit for the deviation of a new error from the fitted mean. With
    /// groups it is Graybill and Wang's limit for a sum of two variances.
    double deviation_limit() const {
        if (!groups_differ) {
            return std::sqrt(pooled * (1 + 1 / count) *
                             variance_limit_factor(count - 1, kModelConfidence));
        }
        const double outer = of_group_means * (1 + 1 / groups);
        const double inner = within * (1 - mean_inverse_size);
        return std::sqrt(
            outer + inner +
            std::hypot(outer * (variance_limit_factor(groups - 1, kModelConfidence) - 1),
                       inner * (variance_limit_factor(count - groups, kModelConfidence) - 1)));
    }
};

template <typename Transform>
Variance variance_of(const SortedErrors& errors, const Copies& copies, Transform transform) {
    const std::vector<double>& sizes = errors.group_sizes;
    Variance result{.group_means = std::vector<double>(sizes.size())};
    double squares = 0;
    for (const auto& [error_m, group] : errors.entries) {
        const double value = transform(error_m);
        result.group_means[group] += value;
        squares += copies[group] * value * value;
    }
    double sum_of_means = 0;
    double squares_of_means = 0;
    double explained = 0;
    for (std::size_t g = 0; g < sizes.size(); ++g) {
        const double mean = result.group_means[g] /= sizes[g];
        result.count += copies[g] * sizes[g];
        result.groups += copies[g];
        result.mean += copies[g] * sizes[g] * mean;
        result.mean_inverse_size += copies[g] / sizes[g];
        sum_of_means += copies[g] * mean;
        squares_of_means += copies[g] * mean * mean;
        explained += copies[g] * sizes[g] * mean * mean;
    }
    const double count = result.count;
    const double groups = result.groups;
    result.mean /= count;
    result.mean_inverse_size /= groups;
    result.pooled = std::max(0.0, squares - count * square(result.mean)) / (count - 1);
    if (groups > 1 && count > groups) {
        result.within = std::max(0.0, squares - explained) / (count - groups);
        result.of_group_means =
            std::max(0.0, squares_of_means - square(sum_of_means) / groups) / (groups - 1);
        const double between = (explained - count * square(result.mean)) / (groups - 1);
        result.groups_differ =
            between > result.within * fisher_exceeded_with(0.05, groups - 1, count - groups);
    }
    return result;
}

/// These are statistics of the winsorised errors: those far beyond the asked rate are pulled in.
struct Body {
    double count = 0;
    double groups = 0;
    double mean_m = 0;
    double deviation_limit_m = 0;
    /// This is the correlation of two errors in one group, in value or in size, whichever is
    /// larger.
    double correlation = 0;
    double effective_count = 0;
    std::vector<double> weights;

    double lack_of_errors(double rate) const { return lack(count * rate, 3, kEnoughTailErrors); }
    double lack_of_groups(double rate) const {
        return correlation > 0
                   ? std::max(lack(effective_count * rate, 0.08, 0.25), lack(groups, 5, 10))
                   : 0;
    }
};

Body body_of(const SortedErrors& errors, const Copies& copies, const Tails& tails, double rate) {
    const double median = tails.lowest_but(0.5);
    const double low = tails.lowest_but(std::min(rate, 0.05)) - median;
    const double high = tails.highest_but(std::min(rate, 0.05)) - median;
    const auto pulled_in = [=](double error_m) {
        return std::clamp(error_m - median, low - (high - low) / 2, high + (high - low) / 2);
    };
    const Variance values = variance_of(errors, copies, pulled_in);
    const Variance sizes =
        variance_of(errors, copies, [=](double error_m) { return std::abs(pulled_in(error_m)); });

    Body body{.count = values.count,
              .groups = values.groups,
              .deviation_limit_m = values.deviation_limit(),
              .correlation = std::max(values.correlation(), sizes.correlation()),
              .weights = copies};
    // A group counts for the independent errors that it is worth, so a long one cannot rule.
    for (std::size_t g = 0; g < copies.size(); ++g) {
        body.weights[g] /= 1 + (errors.group_sizes[g] - 1) * body.correlation;
        body.effective_count += body.weights[g] * errors.group_sizes[g];
        body.mean_m += body.weights[g] * errors.group_sizes[g] * values.group_means[g];
    }
    body.mean_m = median + body.mean_m / body.effective_count;
    return body;
}

/// Skewed errors fit a narrower band about the middle of their range than about their mean. That
/// middle is noisy, so the bias moves there only when the skew stands out from the noise.
double fitted_bias(const Tails& tails, const Body& body, double rate) {
    double middle = (tails.middle_of_shortest(rate / 2) + tails.middle_of_shortest(rate) +
                     tails.middle_of_shortest(std::min(2 * rate, 0.5))) /
                    3;
    // Wild errors that are nearly as common as the rate can drag one of the three.
    const double plain_middle = tails.middle_of_shortest(rate);
    if (tails.reach(middle, rate) > 1.1 * tails.reach(plain_middle, rate)) {
        middle = plain_middle;
    }
    const double noise = square(tails.reach(middle, rate)) *
                         (0.6 * body.correlation / body.groups +
                          0.04 / std::cbrt(square(std::max(1.0, body.count * rate))));
    const double skew = square(middle - body.mean_m);
    const double trust = skew > noise ? 1 - square(noise / skew) : 0;
    return std::lerp(body.mean_m, middle, trust * (1 - body.lack_of_errors(rate)));
}

/// Gives the t for which a normal variable lies outside ±t with probability `rate`.
double normal_reach(double mean, double deviation, double rate) {
    double low = 0;
    double high = std::abs(mean) + deviation * normal_exceeded_with(rate / 2);
    const double scale = deviation * std::numbers::sqrt2;
    for (int step = 0; step < 50 && deviation > 0; ++step) {
        const double t = (low + high) / 2;
        const double outside = (std::erfc((t - mean) / scale) + std::erfc((t + mean) / scale)) / 2;
        (outside > rate ? low : high) = t;
    }
    return high;
}

/// Carries the decay of the outermost errors on as an exponential, for tails heavier than normal.
template <typename Quantile>
double exponential_tail(Quantile exceeded_by, double count, double rate) {
    constexpr double kInner = 40;
    constexpr double kOuter = 4;
    if (count < 10 * kInner || count * rate >= kOuter) {
        return -HUGE_VAL;
    }
    const double outer = exceeded_by(kOuter / count);
    const double scale = (outer - exceeded_by(kInner / count)) / std::log(kInner / kOuter);
    return outer + scale * std::log(kOuter / (count * rate));
}

void check_rate(double rate) {
    if (std::isnan(rate) || rate <= 0 || rate > 0.5) {
        throw std::invalid_argument("a rate of errors must be above 0 and at most 0.5");
    }
}

}  // namespace

SortedErrors::SortedErrors(const GroupedErrors& errors, Placements placements) {
    for (const std::vector<double>& group : errors) {
        for (std::size_t i = 0; i < group.size(); ++i) {
            if (!(std::abs(group[i]) < 1e100)) {
                throw std::invalid_argument("a ranging error is not finite");
            }
            if (i == 0 || placements == Placements::same) {
                group_sizes.push_back(0);
            }
            ++group_sizes.back();
            entries.push_back({group[i], static_cast<std::uint32_t>(group_sizes.size() - 1)});
        }
    }
    if (entries.size() < 2) {
        throw std::invalid_argument("a tolerance needs at least two ranging errors");
    }
    std::ranges::sort(entries, {},
                      [](const Entry& entry) { return std::pair(entry.error_m, entry.group); });
}

Fit fit_copies(const SortedErrors& errors, const Copies& copies, const ToleranceRequest& request) {
    const double rate = request.false_reject;
    check_rate(rate);
    if (request.sides == Sides::own) {
        return fit_own_sides(errors, copies, rate);
    }
    const Tails by_error(errors, copies);
    const Body body = body_of(errors, copies, by_error, rate);
    const Tails by_worth(errors, body.weights);
    const double bias = request.bias == Bias::zero ? 0 : fitted_bias(by_worth, body, rate);

    Fit fit{.band = {.bias_m = bias},
            .empirical_tolerance_m = by_error.reach(bias, rate),
            .effective_count = body.effective_count,
            .lack_of_errors = body.lack_of_errors(rate),
            .lack_of_groups = body.lack_of_groups(rate)};

    // The margin grows when placements are few and unlike, or when the tail is long and thinly
    // sampled. The constants were tuned on splits of public and synthetic logs.
    const double fitting = by_worth.reach(bias, rate);
    const double rarer = rate * std::max(0.0, 1 - 0.8 / std::sqrt(body.count * rate));
    const double observed =
        std::max({fitting * (1 + kLeastMargin + std::min(0.5, 3 * body.correlation / body.groups)),
                  std::min(by_worth.reach(bias, rarer), 1.5 * fitting), fit.empirical_tolerance_m,
                  kLeastToleranceM});

    const double modelled =
        std::max({observed, normal_reach(body.mean_m - bias, body.deviation_limit_m, rate),
                  exponential_tail([&](double share) { return by_error.reach(bias, share); },
                                   body.count, rate)});
    fit.band.tolerance_m =
        std::lerp(observed, modelled, std::max(fit.lack_of_errors, fit.lack_of_groups));
    return fit;
}

Band fit_band(const GroupedErrors& errors, const ToleranceRequest& request) {
    const SortedErrors sorted(errors, request.placements);
    return fit_copies(sorted, Copies(sorted.group_sizes.size(), 1), request).band;
}

CaughtExcess smallest_caught_excess(const GroupedErrors& honest_errors, Band band,
                                    double probability, Placements placements) {
    const double miss = 1 - probability;
    check_rate(miss);
    const SortedErrors sorted(honest_errors, placements);
    const Copies once(sorted.group_sizes.size(), 1);
    const Tails tails(sorted, once);
    const Body body = body_of(sorted, once, tails, miss);

    // A relay hides behind an honest error that falls short.
    const auto shortfall = [&](double share) { return band.bias_m - tails.lowest_but(share); };
    const double observed = shortfall(miss);
    const double modelled = std::max(
        {observed, band.bias_m - body.mean_m + normal_exceeded_with(miss) * body.deviation_limit_m,
         exponential_tail(shortfall, body.count, miss)});
    const double lean = std::max(body.lack_of_errors(miss), body.lack_of_groups(miss));
    const double excess = band.tolerance_m + std::lerp(observed, modelled, lean);
    return {std::max(0.0, excess + kLeastToleranceM), lean > 0};
}

}  // namespace securend::calibration
