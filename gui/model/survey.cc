// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/survey.h"

#include "analysis/survey/guided_survey.h"
#include "controller/burst/burst_testbed.h"
#include "controller/uhd/radio_testbed.h"
#include "gui/model/worker.h"

#include <fmt/core.h>

namespace securend::gui {

Worker::Job survey_job(SurveyPlan plan) {
    return [plan = std::move(plan)](Worker& worker) {
        survey::GuidedSurvey::Radios radios{controller::open_radios, controller::versions()};
        if (plan.uses_burst_engine) {
            radios.open = controller::open_burst_testbed;
            radios.versions["engine"] = "burst";
        }
        survey::GuidedSurvey guide(plan.folder, {plan.false_reject}, radios);
        SurveyState state;
        if (plan.step == SurveyStep::measure) {
            state.findings = guide.measure(
                plan.scenario, survey::GuidedSurvey::kUsualRounds,
                [&](const std::string& step, double share_done) {
                    worker.post([&](Mail& mail) { mail.progress = {step, share_done}; });
                },
                worker.stopped());
        } else if (plan.step == SurveyStep::undo) {
            guide.undo();
        }
        state.placements = guide.survey().placements().size();
        state.progress = guide.survey().progress();
        if (state.placements > 0) {
            state.calibration = guide.survey().calibration();
        }
        worker.post([&](Mail& mail) { mail.survey = std::move(state); });
    };
}

Figure survey_figure(const SurveyState& state) {
    if (!state.calibration) {
        return {
            .title = "Errors at the site",
            .placeholder = "Place the radios, say where they stand, and measure. Then move them."};
    }
    const calibration::SiteCalibration& site = state.calibration->site.value();
    Figure::Series medians{Figure::Series::Style::big_points, Ink::accent};
    for (const calibration::PlacementSummary& placement : site.placements) {
        medians.add(placement.true_m, placement.median_error_m);
    }
    const double low_m = std::min(-site.short_m, site.errors.quantiles_m.front());
    const double high_m = std::max(site.long_m, site.errors.quantiles_m.back());
    const double margin_m = 0.1 * (high_m - low_m) + 0.01;
    return {.title = fmt::format("The band accepts {:.2f} m short to {:.2f} m long{}", site.short_m,
                                 site.long_m, site.extrapolated ? ", extrapolated" : ""),
            .x = {"True distance (m)", 0.0, 1.1 * site.true_span_m.high + 0.1},
            .y = {"Measured minus true (m)", low_m - margin_m, high_m + margin_m},
            .series = {medians},
            .regions = {{-kInfinity, kInfinity, -site.short_m, site.long_m}}};
}

}  // namespace securend::gui
