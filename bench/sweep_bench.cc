// SPDX-License-Identifier: GPL-3.0-or-later
// Times the demo's exchanges burst by burst and through the flowgraphs, in one run.
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/experiment.h"
#include "controller/scenario/demo_scenario.h"
#include "controller/uhd/radio_testbed.h"

#include <fmt/core.h>

#include <ctime>

namespace securend::controller {
namespace {

/// Counts the CPU time of all threads from the first round on, so opening radios is left out.
struct Stopwatch final : Observer {
    void on_stage(const Stage& /*stage*/) override { start = std::clock(); }
    void on_decision(const protocol::Decision& /*decision*/) override {
        end = std::clock();
        ++decisions;
    }

    std::clock_t start = 0;
    std::clock_t end = 0;
    double decisions = 0;
};

void print_speeds() {
    const std::atomic<bool> never = false;
    scenario::Scenario scenario = demo_scenario();
    const auto calibration = calibrate_radios(
        scenario, open_burst_testbed, {possible_methods(scenario), 20},
        [](const std::string&, double) {}, never);
    const auto exchanges_per_s = [&](const OpenTestbed& open, std::int64_t rounds) {
        scenario.protocol.rounds = rounds;
        Experiment experiment(scenario, open);
        experiment.use_calibration(calibration.value());
        Stopwatch watch;
        experiment.run({&watch}, never);
        return watch.decisions * CLOCKS_PER_SEC / static_cast<double>(watch.end - watch.start);
    };
    fmt::print("Decisions for each second of CPU time, on virtual radios at 25 MS/s\n\n");
    fmt::print("| protocol | sweep | run | ratio |\n|---|--:|--:|--:|\n");
    for (const char* kind : {"cr-tl", "b-tl"}) {
        scenario.protocol.kind = kind;
        const double bursts = exchanges_per_s(open_burst_testbed, 250);
        const double flowgraphs = exchanges_per_s(open_radios, 20);
        fmt::print("| {} | {:.0f} | {:.1f} | {:.1f} |\n", kind, bursts, flowgraphs,
                   bursts / flowgraphs);
    }
}

}  // namespace
}  // namespace securend::controller

int main() {
    try {
        securend::controller::print_speeds();
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "securend-sweep-bench: %s\n", error.what());
        return 1;
    }
}
