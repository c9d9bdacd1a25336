// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

/// This fits the threshold of the shape check, from the scores of honest frames.
namespace securend::calibration {

struct ShapeCalibration {
    /// At most this share of honest frames scores over the threshold.
    double false_alarm = 0.0;
    double threshold_db = 0.0;
    /// The rest describes the link whose honest frames score worst. As shares of energy, their
    /// scores follow a gamma distribution with this mean and this shape parameter.
    double honest_mean_db = 0.0;
    double honest_shape = 0.0;
    double snr_db = 0.0;
    std::size_t frames = 0;

    /// Gives the share of honest frames that would score over `level_db`.
    double false_alarm_at(double level_db) const;

    /// Gives the share of a relay's frames that would stay under `level_db`, if the relay alone
    /// leaves `misfit_db` unexplained and its frames are as noisy as the honest ones.
    double missed_at(double level_db, double misfit_db) const;
};

/// These are the shape scores and SNRs of the honest frames on one link.
struct HonestScores {
    std::vector<double> scores_db;
    std::vector<double> snr_db;
};

/// Each link needs at least two frames.
ShapeCalibration fit_shape_threshold(const std::vector<HonestScores>& links, double false_alarm);

}  // namespace securend::calibration
