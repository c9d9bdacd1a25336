// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/survey/site_survey.h"
#include "controller/experiment/radio_calibrator.h"

namespace securend::survey {

/// Measures a site one placement at a time. Each measurement is an ordinary run in the survey's
/// folder, so a survey can be left and taken up again, and its radios are closed while they move.
class GuidedSurvey {
public:
    /// This says how runs are made. `versions` goes into each run's folder.
    struct Radios {
        controller::OpenTestbed open;
        std::map<std::string, std::string> versions;
    };

    /// A placement's errors hardly vary, so a few rounds tell nearly all that there is to know.
    static constexpr std::int64_t kUsualRounds = 5;

    /// Takes up the runs that the folder holds already. It throws InputError as SiteSurvey::add
    /// does.
    GuidedSurvey(std::filesystem::path folder, SurveyGoal goal, Radios radios);

    const SiteSurvey& survey() const { return survey_; }

    /// Ranges the radios where the scenario has them, and says in a sentence for each pair what it
    /// read or why it was left out. A measurement that is stopped or that throws leaves the survey
    /// as it was. It throws InputError as `check` does.
    std::vector<std::string> measure(const scenario::Scenario& scenario, std::int64_t rounds,
                                     const controller::Progress& progress,
                                     const std::atomic<bool>& stop);

    /// Takes back the last measurement, whose run is hidden and not deleted. It throws InputError
    /// if there is none.
    void undo();

    /// Throws InputError if the scenario cannot be surveyed, as with a relay that is on.
    static void check(const scenario::Scenario& scenario);

private:
    void read_folder();

    std::filesystem::path folder_;
    SurveyGoal goal_;
    Radios radios_;
    SiteSurvey survey_;
};

}  // namespace securend::survey
