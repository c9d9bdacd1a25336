// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"

/// Turns a run into ranging errors at known placements. It sees only what the nodes decided and
/// what the scenario states, on virtual radios as on real ones.
namespace securend::survey {

/// A placement is one pair of radios while they stand still, with the ranges of both directions.
struct Placement {
    std::string name;
    /// The two positions are sorted, so they do not depend on which radio stood where.
    std::array<scenario::Position, 2> positions_m{};
    /// The scenario of virtual radios may give the pair a channel, which this then describes.
    std::string channel;
    double true_m = 0.0;
    /// Each error is a measured distance minus the true one.
    std::vector<double> errors_m;

    double median_error_m() const;
};

struct SurveyedRun {
    /// This is the calibration with which the run took its distances.
    calibration::RadioCalibration calibration;
    /// This is the scenario of its last honest stage.
    scenario::Scenario scenario;
    std::vector<Placement> placements;
    /// Each sentence names ranges that were left out, and says why.
    std::vector<std::string> left_out;
};

/// Says what in a scenario would make its errors other than the site's own, such as a relay, a
/// fault or an unknown position. The text is empty if there is nothing.
std::string obstacle_to_survey(const scenario::Scenario& scenario);

/// Reads a run's folder. Ranges whose errors exceed `longest_error_m` are more than multipath
/// explains, and their placements are left out. That limit is by default two samples, and
/// at least 15 m. It throws InputError if the run had no calibration that fitted, or if every stage
/// has an obstacle.
SurveyedRun read_surveyed_run(const std::filesystem::path& folder,
                              std::optional<double> longest_error_m);

}  // namespace securend::survey
