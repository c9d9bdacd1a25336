// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/shape_threshold.h"

#include <boost/math/special_functions/gamma.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace securend::calibration {
namespace {

/// No radio keeps its response exactly, so the threshold allows this much more than was measured.
/// It is a tilt of 0.45 dB over the chip rate, or one reflection of -36 dB.
constexpr double kResponseDrift = 2.5e-4;

/// White noise fills about this many dimensions of a response, so no scores scatter less.
constexpr double kNoiseDimensions = 44.0;

double share_of_db(double level_db) {
    return std::pow(10.0, level_db / 10);
}

ShapeCalibration fit_link_scores(const HonestScores& link, double false_alarm) {
    std::vector<double> shares(link.scores_db.size());
    std::ranges::transform(link.scores_db, shares.begin(), share_of_db);
    std::ranges::sort(shares);
    const auto count = static_cast<double>(shares.size());
    const double mean = std::reduce(shares.begin(), shares.end()) / count;
    double variance = 0.0;
    for (const double share : shares) {
        variance += (share - mean) * (share - mean) / (count - 1);
    }
    const double shape = std::min(mean * mean / variance, kNoiseDimensions);
    // Interference makes a tail that the model lacks, so what was seen counts too.
    const double seen = shares[shares.size() - 1 - static_cast<std::size_t>(false_alarm * count)];
    const double modelled = boost::math::gamma_q_inv(shape, false_alarm) * mean / shape;
    return {.false_alarm = false_alarm,
            .threshold_db = 10 * std::log10(std::max(seen, modelled) + kResponseDrift),
            .honest_mean_db = 10 * std::log10(mean),
            .honest_shape = shape,
            .snr_db = std::reduce(link.snr_db.begin(), link.snr_db.end()) / count,
            .frames = shares.size()};
}

}  // namespace

double ShapeCalibration::false_alarm_at(double level_db) const {
    return boost::math::gamma_q(honest_shape,
                                honest_shape * share_of_db(level_db - honest_mean_db));
}

double ShapeCalibration::missed_at(double level_db, double misfit_db) const {
    // The score is the misfit, the noise, and their cross term. A normal distribution of the same
    // mean and variance is close where that much misfit matters.
    const double noise = share_of_db(honest_mean_db);
    const double misfit = share_of_db(misfit_db);
    const double sigma = std::sqrt(noise * (noise + 2 * misfit) / honest_shape);
    return std::erfc((noise + misfit - share_of_db(level_db)) / sigma / std::numbers::sqrt2) / 2;
}

ShapeCalibration fit_shape_threshold(const std::vector<HonestScores>& links, double false_alarm) {
    std::vector<ShapeCalibration> fits(links.size());
    std::ranges::transform(links, fits.begin(), [&](const HonestScores& link) {
        return fit_link_scores(link, false_alarm);
    });
    return *std::ranges::max_element(fits, {}, &ShapeCalibration::threshold_db);
}

}  // namespace securend::calibration
