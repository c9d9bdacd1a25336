// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/node_settings.h"
#include "controller/experiment/radio_calibrator.h"
#include "controller/experiment/tally.h"
#include "controller/experiment/trace.h"

#include <mutex>

namespace securend::controller {

struct RunSummary {
    std::uint64_t rounds_done = 0;
    /// This is false if the run was stopped, or failed.
    bool completed = false;
    double elapsed_s = 0.0;
    std::vector<Tally> tallies;
    std::vector<StationStatus> stations;
    std::vector<RelayStatus> relays;
    std::vector<HostStatus> hosts;
    /// Each protocol that ran has its last stage here.
    std::vector<Stage> stages;
};

struct RunStart {
    std::vector<std::pair<std::string, calibration::RadioSetting>> radios;
    std::optional<calibration::RadioCalibration> calibration;
    protocol::RunId run{};
    TrustedKeys trusted_keys;
};

/// A replay starts from what the recorded run had settled: its radios, keys and stages.
struct ReplayedRun {
    RunStart start;
    /// Each stage's scenario is listed under its first round.
    std::map<std::uint64_t, scenario::Scenario> stages;
};

/// An observer is told of a run as it goes, on the thread that runs it. Virtual radios wait for it,
/// and real ones only delay their next exchange.
class Observer {
public:
    virtual ~Observer() = default;

    virtual void on_progress(const std::string& /*step*/, double /*share_done*/) {}
    virtual void on_start(const RunStart& /*start*/) {}
    virtual void on_stage(const Stage& /*stage*/) {}
    virtual void on_refused_change(const std::string& /*cause*/) {}
    virtual void on_setting(const TraceSetting& /*setting*/) {}
    virtual void on_truth(const ClockTruth& /*truth*/) {}
    virtual void on_event(const TraceEvent& /*event*/) {}
    virtual void on_decision(const protocol::Decision& /*decision*/) {}
    virtual void on_round(const RunSummary& /*so_far*/) {}
    virtual void on_end(const RunSummary& /*summary*/) {}
};

/// Gives the calibration of a virtual bench, either from an earlier run or by calling `measure`.
using ReuseCalibration = std::function<std::optional<calibration::RadioCalibration>(
    const scenario::Scenario& bench, const CalibrationPlan& plan,
    const std::function<std::optional<calibration::RadioCalibration>()>& measure)>;

/// An experiment is one run of a scenario. The command line and the window both start here.
class Experiment {
public:
    /// Reads every file that the scenario names, and throws InputError before any radio opens.
    Experiment(scenario::Scenario scenario, OpenTestbed open);

    /// Prepares a replay. It reads no file, makes no key, and does not calibrate.
    Experiment(ReplayedRun replayed, OpenTestbed open);

    /// The run takes this calibration in place of the scenario's own, and does not calibrate on the
    /// virtual bench.
    void use_calibration(calibration::RadioCalibration calibration) {
        calibration_ = std::move(calibration);
    }

    /// Has `run` ask `reuse` for the calibration of its virtual bench.
    void reuse_calibrations(ReuseCalibration reuse) { reuse_ = std::move(reuse); }

    /// Has `run` calibrate the radios once it has opened them, in place of any other calibration.
    /// Throws InputError as open_bench_of does.
    void calibrate_in_place();

    /// Has the virtual bench calibrate for any protocol that `change` may ask for.
    void prepare_for_any_protocol() { methods_.merge(possible_methods(scenario_)); }

    /// Has `run` go on past the scenario's rounds.
    void go_on_until_stopped() { endless_ = true; }

    /// Returns when the rounds are done or `stop` is set. Call it once.
    RunSummary run(const std::vector<Observer*>& observers, const std::atomic<bool>& stop);

    /// Changes settings from the next round on. Any thread may call it.
    void change(std::vector<scenario::Setting> settings);

private:
    class Run;

    std::vector<std::vector<scenario::Setting>> take_changes(std::uint64_t round);
    void keep_site(const scenario::Scenario& bench);

    scenario::Scenario scenario_;
    OpenTestbed open_;
    ReuseCalibration reuse_;
    std::optional<ReplayedRun> replayed_;
    std::optional<TrustedKeys> trusted_;
    std::optional<calibration::RadioCalibration> calibration_;
    /// The band of the scenario's calibration stays in force when the radios are calibrated anew.
    std::optional<calibration::SiteCalibration> site_;
    std::set<protocol::Method> methods_;
    bool endless_ = false;
    bool calibrates_in_place_ = false;
    std::mutex mutex_;
    std::vector<std::vector<scenario::Setting>> requested_;
};

}  // namespace securend::controller
