// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/survey/guided_survey.h"

#include "controller/guarantee/setting_errors.h"
#include "results/run-folder/run_folder.h"

#include <fmt/core.h>

namespace securend::survey {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kRunPrefix = "placement-";

/// Gives the name under which runs_in passes a run over.
fs::path hidden(const fs::path& run) {
    return run.parent_path() / ("." + run.filename().string());
}

/// Gives a name that sorts after every earlier measurement, hidden or not.
fs::path next_run_in(const fs::path& folder) {
    const std::vector<fs::path> runs = runs_in(folder);
    for (int number = 1;; ++number) {
        fs::path run = folder / fmt::format("{}{:04}", kRunPrefix, number);
        const auto is_later = [&](const fs::path& other) {
            return other.filename().string().starts_with(kRunPrefix) && other >= run;
        };
        if (std::ranges::none_of(runs, is_later) && !fs::exists(run) && !fs::exists(hidden(run))) {
            return run;
        }
    }
}

scenario::Scenario set_up_to_measure(scenario::Scenario scenario, std::int64_t rounds) {
    // A protocol with locations can void ranges at the edge of the very band that is to be found.
    scenario.protocol.kind =
        scenario.policy().method() == protocol::Method::one_way ? "b-t" : "cr-t";
    scenario.protocol.rounds = rounds;
    scenario.changes.clear();
    for (scenario::Node& node : scenario.nodes) {
        node.protocol.reset();
    }
    return scenario;
}

class ProgressObserver final : public controller::Observer {
public:
    ProgressObserver(const controller::Progress& progress, std::int64_t rounds)
        : progress_(progress), rounds_(static_cast<double>(rounds)) {}

    void on_progress(const std::string& step, double share_done) override {
        progress_(step, share_done);
    }
    void on_round(const controller::RunSummary& so_far) override {
        progress_("measuring", static_cast<double>(so_far.rounds_done) / rounds_);
    }

private:
    const controller::Progress& progress_;
    double rounds_;
};

}  // namespace

GuidedSurvey::GuidedSurvey(fs::path folder, SurveyGoal goal, Radios radios)
    : folder_(std::move(folder)), goal_(goal), radios_(std::move(radios)), survey_(goal) {
    if (std::error_code ignored; fs::exists(folder_ / "run.json", ignored)) {
        throw InputError(folder_.string(), 0, "is a run, and a survey needs a folder for its runs");
    }
    read_folder();
}

void GuidedSurvey::read_folder() {
    survey_ = SiteSurvey(goal_);
    for (const fs::path& run : runs_in(folder_)) {
        survey_.add(run);
    }
}

void GuidedSurvey::check(const scenario::Scenario& scenario) {
    if (const std::string obstacle = obstacle_to_survey(scenario); !obstacle.empty()) {
        throw InputError(scenario.origin.file, 0, "cannot be surveyed: " + obstacle);
    }
    if (!scenario.is_virtual() && !scenario.calibration) {
        throw InputError(scenario.origin.file, 0,
                         "names no calibration. A survey needs the radios' own delays first: "
                         "calibrate them on a cable or in the open");
    }
}

std::vector<std::string> GuidedSurvey::measure(const scenario::Scenario& scenario,
                                               std::int64_t rounds,
                                               const controller::Progress& progress,
                                               const std::atomic<bool>& stop) {
    check(scenario);
    controller::Experiment experiment(set_up_to_measure(scenario, rounds), radios_.open);
    // Virtual radios need their empty bench only once, unless each start changes their delays.
    if (!scenario.calibration && survey_.bench() && !controller::has_start_delays(scenario)) {
        experiment.use_calibration(*survey_.bench());
    } else {
        experiment.prepare_for_any_protocol();
    }
    const fs::path run = next_run_in(folder_);
    const auto set_aside = [&] {
        std::error_code ignored;
        fs::rename(run, hidden(run), ignored);
    };
    results::RunFolder record(run, IfExists::refuse, radios_.versions);
    try {
        ProgressObserver observer(progress, rounds);
        if (!experiment.run({&record, &observer}, stop).completed) {
            set_aside();
            return {};
        }
        const SurveyedRun found = read_surveyed_run(run, goal_.longest_error_m);
        survey_.add(run);
        std::vector<std::string> sentences = found.left_out;
        for (const Placement& placement : found.placements) {
            const double error_m = placement.median_error_m();
            sentences.push_back(fmt::format("{} stand {:.2f} m apart, and read {:.2f} m {}.",
                                            placement.name, placement.true_m, std::abs(error_m),
                                            error_m < 0 ? "short" : "long"));
        }
        return sentences;
    } catch (...) {
        set_aside();
        throw;
    }
}

void GuidedSurvey::undo() {
    std::vector<fs::path> runs = runs_in(folder_);
    std::erase_if(
        runs, [](const fs::path& run) { return !run.filename().string().starts_with(kRunPrefix); });
    if (runs.empty()) {
        throw InputError("there is no measurement to take back");
    }
    fs::rename(runs.back(), hidden(runs.back()));
    read_folder();
}

}  // namespace securend::survey
