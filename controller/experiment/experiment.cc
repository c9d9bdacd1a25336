// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/experiment.h"

#include "controller/burst/burst_testbed.h"
#include "controller/experiment/schedule.h"
#include "controller/guarantee/setting_errors.h"
#include "controller/scenario/air_spec.h"
#include "controller/scenario/checks.h"
#include "controller/scenario/scenario_file.h"
#include "controller/testbed/locator.h"
#include "controller/testbed/node_errors.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <limits>
#include <thread>
#include <utility>

namespace securend::controller {

/// The part of an experiment that lives while its radios are open.
class Experiment::Run {
public:
    Run(Experiment& experiment, std::unique_ptr<Testbed> testbed,
        const std::vector<Observer*>& observers, const std::atomic<bool>& stop)
        : experiment_(experiment),
          observers_(observers),
          scenario_(experiment.scenario_),
          id_(experiment.replayed_
                  ? experiment.replayed_->start.run
                  : entropy_for(scenario_, Purpose::run, "run").draw<protocol::RunId>()),
          testbed_(std::move(testbed)),
          tracer_(*testbed_, experiment.replayed_.has_value(),
                  {[this](const auto& event) { tell(&Observer::on_event, event); },
                   [this](const auto& setting) { tell(&Observer::on_setting, setting); },
                   [this](const auto& truth) { tell(&Observer::on_truth, truth); }}),
          schedule_(*testbed_,
                    {[this](std::size_t node, const auto& output) { tracer_.note(node, output); },
                     [this](const auto& decision) { note_decision(decision); },
                     [this](std::size_t node, auto& settings) { return locate(node, settings); },
                     [this](std::size_t hop) { tracer_.begin_hop(hop); }},
                    stop),
          stop_(stop) {}

    RunSummary run() {
        announce();
        try {
            await_first_fixes();
            run_rounds();
        } catch (...) {
            summary_.tallies = tallies_.all();
            tell(&Observer::on_end, summary_);
            throw;
        }
        take_stock();
        tell(&Observer::on_end, summary_);
        return summary_;
    }

private:
    void tell(auto method, const auto&... arguments) const {
        for (Observer* observer : observers_) {
            (observer->*method)(arguments...);
        }
    }

    void announce() {
        RunStart start{.calibration = experiment_.calibration_, .run = id_};
        start.trusted_keys =
            node_settings(scenario_, *testbed_, experiment_.trusted_, id_).front().trusted_keys;
        for (std::size_t i = 0; i < scenario_.nodes.size(); ++i) {
            start.radios.emplace_back(scenario_.nodes[i].name, testbed_->stations()[i]->radio());
        }
        tell(&Observer::on_start, start);
    }

    /// A GPS receiver reports once a second, and a whole run may take less than that.
    void await_first_fixes() {
        using Clock = std::chrono::steady_clock;
        if (experiment_.replayed_ || !scenario_.policy().kind->signs_location) {
            return;
        }
        const Clock::time_point deadline = Clock::now() + std::chrono::seconds(5);
        for (std::size_t i = 0; i < scenario_.nodes.size(); ++i) {
            const scenario::Node& node = scenario_.nodes[i];
            // Waiting by the host's clock would keep a run on virtual GPSDOs from repeating.
            const bool is_real = node.location_source == scenario::LocationSource::gpsd ||
                                 (node.uses_fixes() && !scenario_.is_virtual());
            while (is_real && !testbed_->stations()[i]->fix() && !stop_ &&
                   Clock::now() < deadline) {
                tell(&Observer::on_progress, "waiting for " + node.name + "'s fix", 0.0);
                testbed_->step();
                std::this_thread::sleep_for(std::chrono::milliseconds(20));
            }
        }
    }

    void run_rounds() {
        for (round_ = 1; experiment_.endless_ ||
                         round_ <= static_cast<std::uint64_t>(scenario_.protocol.rounds);
             ++round_) {
            const bool is_new_stage = apply_changes() || round_ == 1;
            if (is_new_stage) {
                begin_stage();
            }
            if (is_new_stage || scenario_.has_moving_nodes()) {
                configure_nodes();
            }
            tracer_.begin_round(round_);
            const double began_s = testbed_->elapsed_s();
            if (!schedule_.run_round(round_)) {
                return;
            }
            warn_of_long_round(testbed_->elapsed_s() - began_s, summary_.stages.back());
            summary_.rounds_done = round_;
            take_stock();
            tell(&Observer::on_round, summary_);
        }
        summary_.completed = true;
    }

    bool apply_changes() {
        if (const auto& replayed = experiment_.replayed_) {
            scenario_ = std::prev(replayed->stages.upper_bound(round_))->second;
            return replayed->stages.contains(round_);
        }
        bool changed = false;
        for (const auto& settings : experiment_.take_changes(round_)) {
            try {
                scenario::Scenario next = scenario::with_settings(scenario_, settings);
                scenario::check_live_change(scenario_, next);
                testbed_->update(next);
                scenario_ = std::move(next);
                changed = true;
            } catch (const InputError& error) {
                tell(&Observer::on_refused_change, std::string(error.what()));
            }
        }
        return changed;
    }

    void begin_stage() {
        nodes_ = node_settings(scenario_, *testbed_, experiment_.trusted_, id_);
        Stage stage = apply_calibration(experiment_.calibration_, scenario_, *testbed_, nodes_);
        stage.first_round = round_;
        widest_error_m_ = 0.0;
        has_warned_of_long_round_ = false;
        warn_of_long_round(scenario::usual_round_s(scenario_), stage);
        tell(&Observer::on_stage, stage);
        std::erase_if(summary_.stages, [&](const Stage& earlier) {
            return earlier.scenario.protocol.kind == scenario_.protocol.kind;
        });
        summary_.stages.push_back(std::move(stage));
    }

    /// Time-outs and slow hosts make a round longer than foreseen, so each round is timed too.
    void warn_of_long_round(double round_s, Stage& stage) {
        const std::string warning = scenario::lifetime_warning(scenario_, round_s);
        if (!warning.empty() && !std::exchange(has_warned_of_long_round_, true)) {
            stage.warnings.push_back(warning);
        }
    }

    void configure_nodes() {
        const Stage& stage = summary_.stages.back();
        auto nodes = with_errors(nodes_, scenario_, testbed_->elapsed_s());
        tracer_.change_setting(round_, stage, nodes);
        schedule_.configure(std::move(nodes), stage.clock_error_m);
    }

    std::optional<double> locate(std::size_t node, protocol::NodeSettings& settings) {
        if (!scenario_.nodes[node].uses_fixes()) {
            return std::nullopt;
        }
        // The time is read first, so that the time which the station takes to answer counts towards
        // the fix's age.
        const double asked_s = testbed_->elapsed_s();
        const Whereabouts found =
            locator_.locate(scenario_, node, testbed_->stations()[node]->fix(), asked_s);
        tracer_.note(node, found);
        settings.location = found.location_m;
        settings.location_error_m = found.error_m;
        if (!found.location_m && settings.policy.kind->signs_location) {
            warn(fmt::format("{} {}; its links then gave no result", settings.name,
                             explain_missing_location(found.cause)));
        }
        // A replay keeps no time of its own. It voids the decisions that the recorded run voided.
        return experiment_.replayed_ || !found.location_m ? std::numeric_limits<double>::infinity()
                                                          : asked_s + decision_span_s(scenario_);
    }

    void warn(const std::string& warning) {
        std::vector<std::string>& warnings = summary_.stages.back().warnings;
        if (std::ranges::find(warnings, warning) == warnings.end()) {
            warnings.push_back(warning);
        }
    }

    /// Gives the decision its own blind spot, and the summary the widest so far.
    void note_location_error(protocol::Decision& decision) {
        Stage& stage = summary_.stages.back();
        const double error_m = decision.location_error_m.value_or(0.0);
        if (error_m == 0.0 || !stage.guarantee.blind_spot() ||
            decision.protocol != scenario_.protocol.kind) {
            return;
        }
        Guarantee own = guarantee_of(stage.scenario, {.calibration = &*experiment_.calibration_,
                                                      .location_error_m = error_m});
        if (const auto& spot = own.blind_spot()) {
            decision.fastest_relay_caught_ns = 1e9 * spot->any_frame_s;
        }
        if (error_m > widest_error_m_) {
            widest_error_m_ = error_m;
            stage.guarantee = std::move(own);
        }
    }

    void take_stock() {
        summary_.tallies = tallies_.all();
        summary_.elapsed_s = testbed_->elapsed_s();
        summary_.stations.clear();
        for (Station* station : testbed_->stations()) {
            const StationStatus& status = summary_.stations.emplace_back(station->status());
            if (status.frames_clipped > 0 && !summary_.stages.empty()) {
                warn(
                    fmt::format("samples clip at {}, which blurs its times or loses frames; lower "
                                "its rx_gain_db, or the tx_gain_db of whoever is too loud",
                                status.name));
            }
        }
        summary_.relays = testbed_->relays();
        summary_.hosts = testbed_->hosts();
    }

    void note_decision(protocol::Decision decision) {
        note_location_error(decision);
        tallies_.add(decision);
        tracer_.note(decision);
        tell(&Observer::on_decision, decision);
    }

    Experiment& experiment_;
    const std::vector<Observer*>& observers_;
    scenario::Scenario scenario_;
    protocol::RunId id_;
    std::unique_ptr<Testbed> testbed_;
    Tracer tracer_;
    Schedule schedule_;
    const std::atomic<bool>& stop_;
    Locator locator_;
    bool has_warned_of_long_round_ = false;
    /// This is the largest location error among the decisions of the current stage.
    double widest_error_m_ = 0.0;
    /// These are the settings as calibrated, before the errors and lies that the scenario adds.
    std::vector<protocol::NodeSettings> nodes_;
    std::uint64_t round_ = 0;
    RunSummary summary_;
    Tallies tallies_;
};

Experiment::Experiment(scenario::Scenario scenario, OpenTestbed open)
    : scenario_(std::move(scenario)), open_(std::move(open)) {
    const scenario::Origin& origin = scenario_.origin;
    calibration::StoredCalibration stored = stored_calibration_of(scenario_);
    calibration_ = std::move(stored.radios);
    site_ = std::move(stored.site);
    if (!calibration_) {
        // A calibration from logs has no delays, so the run goes on as one that names none.
        scenario_.calibration.reset();
    }
    if (scenario_.trusted_keys) {
        trusted_ = origin.reading("trusted_keys",
                                  [&] { return read_trusted_keys(*scenario_.trusted_keys); });
    }
    for (std::size_t node = 0; node < scenario_.nodes.size(); ++node) {
        if (scenario_.nodes[node].device.host.empty()) {
            signing_key_of(scenario_, node);
        }
    }
    scenario::Scenario stage = scenario_;
    for (std::size_t i = 0; i <= scenario_.changes.size(); ++i) {
        if (i > 0) {
            stage = scenario::with_settings(stage, scenario_.changes[i - 1].settings);
        }
        methods_.insert(stage.policy().method());
        if (stage.is_virtual()) {
            scenario::air_spec_of(stage);
        }
    }
}

Experiment::Experiment(ReplayedRun replayed, OpenTestbed open)
    : scenario_(replayed.stages.at(1)),
      open_(std::move(open)),
      replayed_(std::move(replayed)),
      trusted_(replayed_->start.trusted_keys),
      calibration_(replayed_->start.calibration) {}

RunSummary Experiment::run(const std::vector<Observer*>& observers, const std::atomic<bool>& stop) {
    const Progress progress = [&](const std::string& step, double share_done) {
        for (Observer* observer : observers) {
            observer->on_progress(step, share_done);
        }
    };
    const bool needs_bench = !calibration_ && !replayed_ && scenario_.is_virtual();
    if (needs_bench && has_start_delays(scenario_)) {
        calibrate_in_place();
    }
    if (needs_bench && !calibrates_in_place_) {
        // A calibration does not depend on these, so runs that differ in them can share one.
        scenario::Scenario bench = virtual_bench_of(scenario_);
        bench.protocol.kind = bench.policy().method() == protocol::Method::one_way ? "b-t" : "cr-t";
        bench.protocol.tolerance_m.reset();
        bench.protocol.short_tolerance_m.reset();
        bench.protocol.rounds = 1;
        const CalibrationPlan plan{methods_};
        // A large network would wait minutes for gr-uhd. Both engines have the same radios, so the
        // burst engine calibrates those that it can hold.
        const OpenTestbed open_quickly = [&](const scenario::Scenario& piece, Purpose purpose) {
            try {
                return open_burst_testbed(piece, purpose);
            } catch (const InputError&) {
                return open_(piece, purpose);
            }
        };
        const OpenTestbed& open = is_calibrated_in_pieces(bench) ? open_quickly : open_;
        const auto measure = [&] { return calibrate_radios(bench, open, plan, progress, stop); };
        calibration_ = reuse_ ? reuse_(bench, plan, measure) : measure();
        keep_site(bench);
    }
    if (site_ && !calibration_ && !calibrates_in_place_ && !scenario_.is_virtual()) {
        throw scenario_.origin.error(
            "calibration",
            "a calibration from logs has a band, but not the delays of real radios; add them with "
            "`securend calibrate BENCH.toml --site LOG.json --out CAL.json`, or run with "
            "--calibrate");
    }
    if (stop) {
        return {};
    }
    if (calibration_) {
        adopt_site_noise(*calibration_, scenario_);
    }
    progress("opening the radios", 0.0);
    std::unique_ptr<Testbed> testbed = open_(scenario_, Purpose::run);
    if (calibrates_in_place_) {
        calibration_ = calibrate_open_radios(scenario_, *testbed, {methods_}, progress, stop);
        keep_site(open_bench_of(scenario_));
    }
    return stop && calibrates_in_place_ ? RunSummary{}
                                        : Run(*this, std::move(testbed), observers, stop).run();
}

void Experiment::keep_site(const scenario::Scenario& bench) {
    if (calibration_ && site_) {
        calibration_ = with_site(std::move(*calibration_), *site_, bench);
    }
}

void Experiment::calibrate_in_place() {
    open_bench_of(scenario_);
    calibrates_in_place_ = true;
    scenario_.calibration.reset();
}

void Experiment::change(std::vector<scenario::Setting> settings) {
    const std::scoped_lock lock(mutex_);
    requested_.push_back(std::move(settings));
}

std::vector<std::vector<scenario::Setting>> Experiment::take_changes(std::uint64_t round) {
    const std::scoped_lock lock(mutex_);
    auto due = std::exchange(requested_, {});
    for (const scenario::Change& change : scenario_.changes) {
        if (static_cast<std::uint64_t>(change.round) == round) {
            due.push_back(change.settings);
        }
    }
    return due;
}

}  // namespace securend::controller
