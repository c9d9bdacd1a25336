// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/survey/placements.h"

namespace securend::survey {

struct SurveyGoal {
    double false_reject = 0.05;
    double catch_probability = 0.999;
    /// read_surveyed_run explains this limit.
    std::optional<double> longest_error_m{};
};

/// Pools honest runs at known placements into the band that their site needs.
class SiteSurvey {
public:
    explicit SiteSurvey(SurveyGoal goal) : goal_(goal) {}

    /// Adds a run's folder, or every run in a folder of runs. It throws InputError as
    /// read_surveyed_run does, and for a run at another rate, carrier or span than those before it.
    void add(const std::filesystem::path& folder);

    /// A placement that was measured several times stands here once.
    const std::vector<Placement>& placements() const { return placements_; }
    /// Each sentence names ranges that were left out, and says why.
    const std::vector<std::string>& left_out() const { return left_out_; }
    /// This is the calibration of the last run that gave a placement.
    const std::optional<calibration::RadioCalibration>& bench() const { return bench_; }

    /// Tells whether the placements support the goal's rate without a model of the tails.
    bool has_enough() const;
    /// Says in a sentence how many placements there are, what they support, and how many are
    /// missing.
    std::string progress() const;

    /// Gives the bench's radios with the site's band. It throws InputError without a placement.
    calibration::RadioCalibration calibration() const;

private:
    void add_run(const std::filesystem::path& folder);
    void add_placement(Placement placement);
    void comment_on(calibration::SiteCalibration& site) const;
    double sample_m() const;

    SurveyGoal goal_;
    std::vector<Placement> placements_;
    std::vector<std::string> left_out_;
    std::optional<calibration::RadioCalibration> bench_;
    scenario::Scenario scenario_;
    /// These are the doubts about any run's calibration, each of which withholds the guarantee.
    std::vector<std::string> doubts_;
    std::size_t repeats_ = 0;
    bool pools_other_radios_ = false;
    std::size_t exchanges_per_decision_ = 1;
};

/// Lists the runs in a folder by name, apart from hidden ones. A missing folder has none.
std::vector<std::filesystem::path> runs_in(const std::filesystem::path& folder);

}  // namespace securend::survey
