// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/site_calibration.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::calibration {

double SiteCalibration::earliness_m(double probability) const {
    const auto ignored =
        static_cast<std::size_t>((1 - probability) * static_cast<double>(range_count));
    const auto after = std::ranges::upper_bound(errors.ranks, ignored + 1) - errors.ranks.begin();
    return std::max(0.0, -errors.quantiles_m.at(static_cast<std::size_t>(after - 1)));
}

SiteCalibration site_of(const LogCalibration& fit) {
    const ToleranceEstimate& estimate = fit.estimate;
    SiteCalibration site{.short_m = std::max(0.0, estimate.tolerance_m - estimate.bias_m),
                         .long_m = std::max(0.0, estimate.tolerance_m + estimate.bias_m),
                         .false_reject = fit.false_reject,
                         .extrapolated = estimate.extrapolated,
                         .range_count = estimate.count,
                         .placement_count = estimate.groups,
                         .true_span_m = fit.true_span_m,
                         .validation = estimate.validation,
                         .warnings = estimate.warnings,
                         .notes = fit.notes,
                         .errors = fit.errors,
                         .placements = fit.placements};
    if (std::abs(estimate.bias_m) > 2 * estimate.tolerance_m) {
        site.warnings.push_back(fmt::format(
            "All the logged ranges read about {:.3g} m too {}. That widens the band, and is not "
            "subtracted from a distance. If it is the radios' own delay, calibrate them and log "
            "again.",
            std::abs(estimate.bias_m), estimate.bias_m > 0 ? "long" : "short"));
    }
    return site;
}

std::vector<std::string> differences(const SurveyedSpectrum& surveyed,
                                     const SurveyedSpectrum& now) {
    // Two models can round one rate or carrier a little differently, which no room would show.
    constexpr double kSlack = 1e-4;
    std::vector<std::string> found;
    const auto compare = [&](const char* key, double now_hz, double then_hz) {
        if (!(std::abs(now_hz - then_hz) <= kSlack * then_hz)) {
            found.push_back(
                fmt::format("{} is {}, and the site was surveyed at {}", key, now_hz, then_hz));
        }
    };
    compare("sample_rate", now.sample_rate_hz, surveyed.sample_rate_hz);
    compare("center_freq", now.center_freq_hz, surveyed.center_freq_hz);
    compare("hop_span_hz", now.hop_span_hz, surveyed.hop_span_hz);
    return found;
}

}  // namespace securend::calibration
