// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/paper/trial.h"

#include "controller/burst/burst_testbed.h"
#include "controller/scenario/scenario_file.h"
#include "results/run-folder/records.h"

#include <sstream>

namespace securend::testing {
namespace {

const std::atomic<bool> kNeverStop = false;

struct Keeper : controller::Observer {
    void on_setting(const controller::TraceSetting& setting) override {
        trial.setting += to_json_line(setting);
    }
    void on_truth(const controller::ClockTruth& truth) override {
        trial.truth += to_json_line(truth);
    }
    void on_event(const controller::TraceEvent& event) override {
        trial.events.push_back(event);
        events << to_json_line(event);
    }
    void on_decision(const protocol::Decision& decision) override {
        trial.decisions.push_back(decision);
    }

    Trial trial;
    std::stringstream events;
};

}  // namespace

scenario::Scenario paper_scenario(const std::string& name,
                                  const std::vector<std::string>& settings) {
    std::vector<scenario::Setting> parsed;
    parsed.reserve(settings.size());
    for (const std::string& setting : settings) {
        parsed.push_back(scenario::parse_setting(setting));
    }
    return scenario::load_scenario(SECUREND_SCENARIOS "/paper/" + name + ".toml", parsed);
}

calibration::RadioCalibration calibration_for(const scenario::Scenario& scenario,
                                              std::size_t measurements, bool all_methods) {
    controller::CalibrationPlan plan{{scenario.policy().method()}, measurements};
    scenario::Scenario stage = scenario;
    for (const scenario::Change& change : scenario.changes) {
        stage = with_settings(stage, change.settings);
        plan.methods.insert(stage.policy().method());
    }
    if (all_methods) {
        plan.methods = controller::possible_methods(scenario);
    }
    return calibrate_radios(
               controller::virtual_bench_of(scenario), controller::open_burst_testbed, plan,
               [](const auto&, double) {}, kNeverStop)
        .value();
}

std::string Trial::verdicts(const std::string& verifier, const std::string& peer) const {
    std::string letters;
    for (const protocol::Decision& decision : decisions) {
        if (decision.verifier == verifier && decision.peer == peer) {
            letters += "ARN"[static_cast<std::size_t>(decision.verdict)];
        }
    }
    return letters;
}

Trial run_trial(const scenario::Scenario& scenario,
                const calibration::RadioCalibration& calibration, std::uint64_t batch) {
    Keeper keeper;
    controller::Experiment experiment(
        scenario, controller::burst_testbeds({.batch = batch, .hear_everything = true}));
    experiment.use_calibration(calibration);
    experiment.run({&keeper}, kNeverStop);
    std::istringstream setting(keeper.trial.setting);
    std::istringstream truth(keeper.trial.truth);
    keeper.trial.trace = audit::read_trace(setting, truth, keeper.events, true);
    keeper.trial.report = audit_trace(keeper.trial.trace);
    return std::move(keeper.trial);
}

Trial run_trial(const scenario::Scenario& scenario) {
    return run_trial(scenario, calibration_for(scenario));
}

std::vector<std::string> findings_of(const audit::Report& report) {
    std::vector<std::string> findings;
    for (const audit::Finding& finding : report.findings) {
        std::string text =
            finding.rule + (finding.protocol.empty() ? "" : " " + finding.protocol) + ":";
        for (const audit::Assumption& assumption : finding.failed_assumptions) {
            text += " " + assumption.name;
        }
        findings.push_back(finding.failed_assumptions.empty() ? text + " bug" : text);
    }
    return findings;
}

}  // namespace securend::testing
