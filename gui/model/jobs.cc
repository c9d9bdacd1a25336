// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/jobs.h"

#include "controller/burst/burst_testbed.h"
#include "controller/uhd/radio_testbed.h"
#include "gui/model/methods.h"
#include "gui/model/spectrum_tap.h"
#include "gui/model/toml_edits.h"
#include "results/cache/calibration_cache.h"
#include "results/run-folder/run_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace securend::gui {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

/// Rounds go faster while comparing, so that each protocol is still judged more than once a second.
constexpr double kCyclingSpeedUp = 2.0;

void post_progress(Worker& worker, const std::string& step, double share_done) {
    worker.post([&](Mail& mail) { mail.progress = {step, share_done}; });
}

fs::path first_free_folder(const RunPlan& plan) {
    const fs::path file = plan.scenario.origin.file;
    for (int number = 1;; ++number) {
        fs::path folder = plan.runs_folder / fmt::format("{}-{}", file.stem().string(), number);
        std::error_code ignored;
        if (!fs::exists(folder, ignored)) {
            return folder;
        }
    }
}

/// Carries a run to the window's mailbox, and the window's requests to the run.
class LiveRun final : public controller::Observer {
public:
    LiveRun(const RunPlan& plan, Worker& worker)
        : plan_(plan),
          worker_(worker),
          experiment_(plan.scenario, [this](const auto& setting, controller::Purpose purpose) {
              return open(setting, purpose);
          }) {}

    void run() {
        if (plan_.calibrates_first) {
            experiment_.calibrate_in_place();
        }
        const std::string engine = plan_.uses_burst_engine ? "burst" : "gr-uhd";
        std::map<std::string, std::string> versions = controller::versions();
        if (plan_.uses_burst_engine) {
            controller::check_burst_scenario(plan_.scenario);
            versions["engine"] = engine;
        }
        experiment_.reuse_calibrations(results::CalibrationCache(plan_.cache_folder, engine));
        folder_ = first_free_folder(plan_);
        std::optional<results::RunFolder> record;
        try {
            record.emplace(folder_, IfExists::refuse, versions);
        } catch (const InputError& error) {
            throw InputError(std::string(error.what()) + ". Name another place with --runs.");
        }
        if (plan_.calibration) {
            experiment_.use_calibration(*plan_.calibration);
        }
        if (plan_.until_stopped) {
            experiment_.go_on_until_stopped();
        }
        experiment_.prepare_for_any_protocol();
        experiment_.run({&*record, this}, worker_.stopped());
    }

private:
    std::unique_ptr<controller::Testbed> open(const scenario::Scenario& setting,
                                              controller::Purpose purpose) {
        if (plan_.uses_burst_engine) {
            // The audit expects every reception, which a calibration can do without.
            return controller::burst_testbeds(
                {.hear_everything = purpose == controller::Purpose::run})(setting, purpose);
        }
        if (purpose == controller::Purpose::calibration) {
            return controller::open_radios(setting, purpose);
        }
        return controller::open_tapped_radios(
            setting, purpose, [this](const std::string& name, const auto& radio) {
                radios_.push_back({name, radio});
                return taps_.emplace_back(std::make_shared<SpectrumTap>());
            });
    }

    void on_progress(const std::string& step, double share_done) override {
        post_progress(worker_, step, share_done);
    }

    void on_start(const controller::RunStart& start) override {
        // The burst engine has no taps that would have listed the radios.
        for (std::size_t i = radios_.size(); i < start.radios.size(); ++i) {
            radios_.push_back({start.radios[i].first, start.radios[i].second});
        }
        worker_.post([&](Mail& mail) {
            mail.folder = folder_;
            mail.calibration = start.calibration;
        });
        pass_on_requests();
    }

    void on_stage(const controller::Stage& begun) override { stage_ = results::map_stage(begun); }

    void on_truth(const controller::ClockTruth& truth) override { clocks_.add(truth); }

    void on_refused_change(const std::string& cause) override {
        worker_.post([&](Mail& mail) { mail.refusal = cause; });
    }

    void on_decision(const protocol::Decision& decision) override {
        Entry entry = entry_of(decision, stage_, geometry_of(decision, *stage_, clocks_));
        entry.whole = std::make_shared<protocol::Decision>(decision);
        worker_.post([&](Mail& mail) { mail.entries.push_back(std::move(entry)); });
    }

    void on_round(const controller::RunSummary& so_far) override {
        for (std::size_t i = 0; i < taps_.size(); ++i) {
            radios_[i].spectrum = taps_[i]->take();
        }
        const auto devices = scenario::devices_of(plan_.scenario);
        for (std::size_t i = so_far.stations.size(); i < radios_.size(); ++i) {
            const bool is_lost = std::ranges::any_of(so_far.hosts, [&](const auto& host) {
                return host.trouble && host.name == devices[i].device->host;
            });
            radios_[i].trouble =
                is_lost ? std::optional<std::string>(protocol::reason::kHostLost) : std::nullopt;
        }
        // The nodes' radios come first.
        for (std::size_t i = 0; i < so_far.stations.size(); ++i) {
            radios_[i].status = so_far.stations[i];
            radios_[i].trouble = so_far.stations[i].trouble;
        }
        worker_.post([&](Mail& mail) {
            mail.radios = radios_;
            mail.round = so_far.rounds_done;
            mail.stage = stage_;
            mail.changes_taken = requests_.count;
        });
        if (plan_.rounds_per_s > 0.0 && plan_.scenario.is_virtual()) {
            const double rate =
                plan_.rounds_per_s * (requests_.cycle_protocols ? kCyclingSpeedUp : 1);
            worker_.rest_until(round_began_ + std::chrono::duration_cast<Clock::duration>(
                                                  std::chrono::duration<double>(1 / rate)));
        }
        pass_on_requests();
    }

    void pass_on_requests() {
        round_began_ = Clock::now();
        requests_ = worker_.take_requests();
        if (!requests_.settings.empty()) {
            experiment_.change(requests_.settings);
        }
        if (requests_.cycle_protocols) {
            const std::vector<std::string> kinds = protocol::kind_names();
            while (!can_run(plan_.scenario, kinds[next_kind_ % kinds.size()])) {
                ++next_kind_;
            }
            experiment_.change(
                {{"protocol.kind", toml_string(kinds[next_kind_++ % kinds.size()])}});
        }
    }

    const RunPlan& plan_;
    Worker& worker_;
    controller::Experiment experiment_;
    fs::path folder_;
    std::vector<RadioState> radios_;
    std::vector<std::shared_ptr<SpectrumTap>> taps_;
    std::shared_ptr<const MappedStage> stage_;
    results::TrueClocks clocks_;
    Requests requests_;
    std::size_t next_kind_ = 0;
    Clock::time_point round_began_;
};

}  // namespace

Worker::Job run_job(RunPlan plan) {
    return [plan = std::move(plan)](Worker& worker) { LiveRun(plan, worker).run(); };
}

Worker::Job calibration_job(scenario::Scenario scenario, std::size_t measurements,
                            bool uses_burst_engine) {
    return [scenario = std::move(scenario), measurements, uses_burst_engine](Worker& worker) {
        const scenario::Scenario bench =
            scenario.is_virtual() ? controller::virtual_bench_of(scenario) : scenario;
        auto calibration = controller::calibrate_radios(
            bench, uses_burst_engine ? controller::open_burst_testbed : controller::open_radios,
            {controller::possible_methods(bench), measurements},
            [&](const std::string& step, double share) { post_progress(worker, step, share); },
            worker.stopped());
        worker.post([&](Mail& mail) { mail.calibration = std::move(calibration); });
    };
}

Worker::Job open_job(fs::path folder) {
    return [folder = std::move(folder)](Worker& worker) {
        auto run = std::make_unique<OpenedRun>(read_run(folder, worker.stopped()));
        if (!worker.stopped()) {
            worker.post([&](Mail& mail) { mail.opened = std::move(run); });
        }
    };
}

}  // namespace securend::gui
