// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/audit.h"
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/run_summary.h"
#include "apps/run_view.h"
#include "apps/scenario_options.h"
#include "common/text_file.h"
#include "controller/uhd/radio_testbed.h"
#include "results/replay/run_recorder.h"
#include "results/run-folder/run_folder.h"

#include <fmt/core.h>

namespace securend::apps {
namespace {

struct RunArguments {
    ScenarioOptions scenario;
    std::string out;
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

int execute(const RunArguments& arguments) {
    const std::filesystem::path out = arguments.out.empty()
                                          ? first_free_folder(arguments.scenario.file)
                                          : std::filesystem::path(arguments.out);
    RunView view(!arguments.json);
    const bool records = arguments.record || arguments.record_bursts;
    recording::RunRecorder recorder(
        out, arguments.record_bursts ? recording::Keep::bursts : recording::Keep::everything,
        [&](const std::string& warning) { view.warn(warning); });
    controller::Experiment experiment(
        arguments.scenario.load(),
        records ? recorder.opener(controller::open_tapped_radios) : controller::open_radios);
    if (arguments.calibrate) {
        experiment.calibrate_in_place();
    }
    controller::RunFolder folder(out, replace_if(arguments.force), controller::versions());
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
        print_summary(summary);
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
