// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/log_calibration.h"

#include <optional>

/// A site's multipath makes honest distances read long. That lateness only widens the accepted
/// band. It is never subtracted from a distance, since a relay's path need not share it.
namespace securend::calibration {

/// A room's errors depend on these settings of the radios, and hardly on the radios themselves.
struct SurveyedSpectrum {
    double sample_rate_hz = 0.0;
    double center_freq_hz = 0.0;
    /// The span is 0 unless decisions hop.
    double hop_span_hz = 0.0;
};

struct SiteCalibration {
    /// An honest distance may read this much too short, and this much too long. Neither is
    /// negative.
    double short_m = 0.0;
    double long_m = 0.0;
    double false_reject = 0.0;
    /// This is set if the placements are too few for the rate, so that the band leans on a model.
    bool extrapolated = false;
    /// A log does not say what it was measured with, and leaves this empty.
    std::optional<SurveyedSpectrum> spectrum;
    std::size_t range_count = 0;
    std::size_t placement_count = 0;
    Interval true_span_m;
    Validation validation;
    /// These warn that the band may be too tight or too wide. The guarantee counts the band as it
    /// is, so they do not withhold it.
    std::vector<std::string> warnings;
    std::vector<std::string> notes;
    ErrorDistribution errors;
    std::vector<PlacementSummary> placements;

    Band band() const { return {(long_m - short_m) / 2, (long_m + short_m) / 2}; }

    /// Gives how much too short the site's ranges read, apart from a share of 1 - `probability`.
    double earliness_m(double probability) const;
};

/// Turns a fit to logged or surveyed ranges into a band that also holds an error of zero.
SiteCalibration site_of(const LogCalibration& fit);

/// Describes each way in which radios that are set to `now` would see other errors in a room than
/// the survey did.
std::vector<std::string> differences(const SurveyedSpectrum& surveyed, const SurveyedSpectrum& now);

}  // namespace securend::calibration
