// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/audit.h"
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/run_summary.h"
#include "apps/run_view.h"
#include "apps/scenario_options.h"
#include "common/text_file.h"
#include "controller/burst/burst_testbed.h"
#include "controller/uhd/radio_testbed.h"
#include "results/cache/calibration_cache.h"
#include "results/replay/run_recorder.h"
#include "results/run-folder/run_folder.h"

#include <fmt/core.h>

namespace securend::apps {
namespace {

struct RunArguments {
    ScenarioOptions scenario;
    std::string out;
    std::string engine = "gr-uhd";
    bool calibrate = false;
    bool record = false;
    bool record_bursts = false;
    bool force = false;
    bool json = false;
};

std::filesystem::path first_free_folder(const std::filesystem::path& scenario_file) {
    for (int number = 1;; ++number) {
        std::filesystem::path folder =
            fmt::format("runs/{}-{}", scenario_file.stem().string(), number);
        if (!std::filesystem::exists(folder)) {
            return folder;
        }
    }
}

void print_audit(const std::filesystem::path& folder) {
    const audit::Report report = audit::audit_run(folder);
    fmt::print("Audit: {}\n", verdict_of(report));
    if (!report.holds()) {
        fmt::print("  `securend audit {}` shows the events.\n", folder.string());
    }
}

bool wants_burst_engine(const RunArguments& arguments) {
    if (arguments.engine != "gr-uhd" && arguments.engine != "burst") {
        throw InputError(
            fmt::format("--engine is '{}'; it takes gr-uhd or burst", arguments.engine));
    }
    if (arguments.engine == "burst" && (arguments.record || arguments.record_bursts)) {
        throw InputError(
            "the burst engine makes no stream of samples to record; leave out --engine");
    }
    return arguments.engine == "burst";
}

int execute(const RunArguments& arguments) {
    const bool in_bursts = wants_burst_engine(arguments);
    const std::filesystem::path out = arguments.out.empty()
                                          ? first_free_folder(arguments.scenario.file)
                                          : std::filesystem::path(arguments.out);
    RunView view(!arguments.json);
    const bool records = arguments.record || arguments.record_bursts;
    recording::RunRecorder recorder(
        out, arguments.record_bursts ? recording::Keep::bursts : recording::Keep::everything,
        [&](const std::string& warning) { view.warn(warning); });
    const scenario::Scenario scenario = arguments.scenario.load();
    std::map<std::string, std::string> versions = controller::versions();
    controller::OpenTestbed open =
        records ? recorder.opener(controller::open_tapped_radios) : controller::open_radios;
    if (in_bursts) {
        controller::check_burst_scenario(scenario);
        // The audit expects every reception, which a calibration can do without.
        open = [](const scenario::Scenario& setting, controller::Purpose purpose) {
            return controller::burst_testbeds(
                {.hear_everything = purpose == controller::Purpose::run})(setting, purpose);
        };
        versions["engine"] = "burst";
    }
    controller::Experiment experiment(scenario, open);
    experiment.reuse_calibrations(
        results::CalibrationCache(results::CalibrationCache::default_folder(), arguments.engine));
    if (arguments.calibrate) {
        experiment.calibrate_in_place();
    }
    results::RunFolder folder(out, replace_if(arguments.force), versions);
    std::vector<controller::Observer*> observers{&folder, &view};
    if (records) {
        observers.push_back(&recorder);
    }
    const controller::RunSummary summary = experiment.run(observers, interruption());

    if (folder.run_json().empty()) {
        fmt::print(stderr, "Stopped before the first round. Nothing was written.\n");
    } else if (arguments.json) {
        const std::string audit = to_json(audit::audit_run(out));
        print_run_json(
            folder.run_json(),
            json::ObjectText().text("folder", out.string()).raw("audit", trimmed(audit)));
    } else {
        print_summary(summary, out);
        fmt::print("{} {} rounds. The run is in {}\n",
                   summary.completed ? "Completed" : "Stopped after", summary.rounds_done,
                   out.string());
        print_audit(out);
    }
    return summary.completed ? kExitDone : kExitInterrupted;
}

}  // namespace

Command run_command() {
    const auto arguments = std::make_shared<RunArguments>();
    const std::vector<Option> options = arguments->scenario.options_and(
        {{"--out DIR", "The folder for the results (default: a new one under runs/)",
          &arguments->out},
         {"--engine NAME", "gr-uhd (default), or burst, which is much faster for virtual radios",
          &arguments->engine},
         {"--calibrate", "Calibrate first, and then run without opening the radios again",
          &arguments->calibrate},
         {"--record", "Keep every radio's samples as SigMF, for `securend replay`",
          &arguments->record},
         {"--record-bursts", "The same, but only the samples around frames",
          &arguments->record_bursts},
         {"--force", "Replace an earlier run in that folder", &arguments->force},
         {"--json", "Print the summary and the audit as JSON", &arguments->json}});
    return {"run", "Run a scenario on its radios", "securend run scenario.toml --out runs/first",
            options, [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
