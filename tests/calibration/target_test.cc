// SPDX-License-Identifier: GPL-3.0-or-later
// How often the tolerance holds on unseen placements, and how often it is tight. The tables in
// docs/figures.md are this file's output. Each `least_both` guards the figure reached; it
// is not the target, which no sample of this size meets every time.
#include "calibration/ranging_log.h"
#include "calibration/tolerance.h"
#include "tests/support/files.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <span>

namespace securend::calibration {
namespace {

using Random = std::mt19937_64;

std::vector<double> pooled_and_sorted(std::span<const std::vector<double>> groups) {
    std::vector<double> errors;
    for (const std::vector<double>& group : groups) {
        errors.insert(errors.end(), group.begin(), group.end());
    }
    std::ranges::sort(errors);
    return errors;
}

class Score {
public:
    explicit Score(double rate) : rate_(rate) {}

    void add(Band band, const std::vector<double>& sorted) {
        const auto count = static_cast<double>(sorted.size());
        const auto allowed = static_cast<std::size_t>(rate_ * count);
        double tightest = HUGE_VAL;
        double tightest_with_any_bias = HUGE_VAL;
        for (std::size_t cut = 0; cut <= allowed; ++cut) {
            const double low = sorted[cut];
            const double high = sorted[sorted.size() - 1 - (allowed - cut)];
            tightest = std::min(tightest, std::max(high - band.bias_m, band.bias_m - low));
            tightest_with_any_bias = std::min(tightest_with_any_bias, (high - low) / 2);
        }
        const auto passed = std::ranges::upper_bound(sorted, band.bias_m + band.tolerance_m) -
                            std::ranges::lower_bound(sorted, band.bias_m - band.tolerance_m);
        rejected_ += 1 - static_cast<double>(passed) / count;
        held_ += band.tolerance_m >= tightest ? 1 : 0;
        tight_ += band.tolerance_m <= 1.25 * tightest ? 1 : 0;
        both_for_any_bias_ +=
            band.tolerance_m >= tightest && band.tolerance_m <= 1.25 * tightest_with_any_bias ? 1
                                                                                              : 0;
        ++trials_;
    }

    /// A tolerance that fails to hold is tight, so the two kinds of failure never overlap.
    double both() const { return (held_ + tight_ - trials_) / trials_; }
    double mean_rate() const { return rejected_ / trials_; }

    void print(std::string_view name) const {
        fmt::print("| {} | {} | {:.2g}% | {:.0f}% | {:.0f}% | {:.0f}% | {:.0f}% |\n", name,
                   percent(rate_), 100 * mean_rate(), 100 * held_ / trials_, 100 * tight_ / trials_,
                   100 * both(), 100 * both_for_any_bias_ / trials_);
    }

private:
    double rate_;
    double trials_ = 0;
    double rejected_ = 0;
    double held_ = 0;
    double tight_ = 0;
    double both_for_any_bias_ = 0;
};

TEST(Target, OnPublicPlacements) {
    const auto path = testing::dataset("ranging/outdoor-los.csv");
    if (!path) {
        GTEST_SKIP() << testing::kNoDatasets;
    }
    GroupedErrors all = read_ranging_logs({*path}, {}).errors_m;
    struct Case {
        std::ptrdiff_t seen;
        double rate;
        double least_both;
    };
    for (const auto& [seen, rate, least_both] : {Case{5, 0.01, 0.05},
                                                 {15, 0.01, 0.15},
                                                 {30, 0.01, 0.55},
                                                 {59, 0.01, 0.6},
                                                 {89, 0.01, 0.6},
                                                 {59, 0.05, 0.55},
                                                 {59, 0.001, 0.2}}) {
        Random random(1);
        Score score(rate);
        for (int split = 0; split < 300; ++split) {
            std::ranges::shuffle(all, random);
            score.add(fit_band({all.begin(), all.begin() + seen}, {rate}),
                      pooled_and_sorted({all.begin() + seen, all.end()}));
        }
        score.print(fmt::format("{} seen, {} unseen", seen, std::ssize(all) - seen));
        EXPECT_LE(score.mean_rate(), (seen < 30 ? 2 : 1) * rate) << seen;
        EXPECT_GE(score.both(), least_both) << seen;
    }
}

double normal(Random& random) {
    return std::normal_distribution<double>()(random);
}
double uniform(Random& random) {
    return std::uniform_real_distribution<double>()(random);
}
double exponential(Random& random) {
    return std::exponential_distribution<double>()(random);
}

/// A placement's errors are its offset, plus its scale times each range's noise.
struct Kind {
    std::string name;
    double least_both;  ///< With 100 placements.
    std::function<double(Random&)> offset = normal;
    std::function<double(Random&)> noise = normal;
    double scale_spread = 0;
    double size_spread = 0;
    double step = 0;

    GroupedErrors draw(std::size_t placements, double size, Random& random) const {
        GroupedErrors groups(placements);
        for (std::vector<double>& group : groups) {
            const double centre = offset(random);
            const double scale = std::exp(scale_spread * normal(random));
            const double grid = uniform(random) * step;
            group.resize(1 +
                         static_cast<std::size_t>(size * std::exp(size_spread * normal(random))));
            for (double& error : group) {
                error = centre + scale * noise(random);
                error = step > 0 ? grid + step * std::round((error - grid) / step) : error;
            }
        }
        return groups;
    }
};

TEST(Target, OnSyntheticPlacements) {
    const std::vector<Kind> kinds{
        {"normal", 0.9},
        {"normal, placements 3 times the noise", 0.6, [](Random& r) { return 3 * normal(r); }},
        {"heavy tails (t, 3 degrees)", 0.9, normal,
         [](Random& r) { return std::student_t_distribution<double>(3)(r); }},
        {"skewed noise (exponential)", 0.9, normal, [](Random& r) { return 2 * exponential(r); }},
        {"skewed placements (exponential)", 0.4, [](Random& r) { return 2 * exponential(r); }},
        {"0.3% wild errors", 0.9, normal,
         [](Random& r) { return uniform(r) < 0.003 ? 200 * exponential(r) : normal(r); }},
        {"bias grows with distance", 0.9, [](Random& r) { return 10 * uniform(r); }},
        {.name = "noise differs by placement", .least_both = 0.6, .scale_spread = 0.5},
        {.name = "unequal sizes", .least_both = 0.85, .size_spread = 1.2},
        {.name = "quantised to twice the noise", .least_both = 0.9, .step = 2}};
    for (const Kind& kind : kinds) {
        Random random(1);
        const std::vector<double> unseen = pooled_and_sorted(kind.draw(10'000, 9, random));
        for (const std::size_t placements : {10, 30, 100}) {
            Score score(0.01);
            for (int log = 0; log < 100; ++log) {
                score.add(fit_band(kind.draw(placements, 59, random), {0.01}), unseen);
            }
            score.print(fmt::format("{} | {}", kind.name, placements));
            if (placements == 100) {
                EXPECT_LE(score.mean_rate(), 0.01) << kind.name;
                EXPECT_GE(score.both(), kind.least_both) << kind.name;
            }
        }
    }
}

}  // namespace
}  // namespace securend::calibration
