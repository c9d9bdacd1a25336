// SPDX-License-Identifier: GPL-3.0-or-later
// This file measures what a round costs as a network grows, in pairs and as a group.
#include "bench/bench.h"
#include "controller/uhd/radio_testbed.h"
#include "tests/sweep/burst_runs.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include <cmath>
#include <ctime>

namespace securend::bench {
namespace {

/// The nodes stand 5 m apart in rows of ten, on free clocks, and each hears all others.
scenario::Scenario grid_of(int nodes, bool as_group) {
    std::string text = fmt::format(
        "format = 1\nair = {{ snr_db = 20 }}\n"
        "protocol = {{ kind = \"cr-tl\", rounds = 1, group = {} }}\n",
        as_group);
    for (int i = 0; i < nodes; ++i) {
        text += fmt::format(
            "[[node]]\nname = \"node{}\"\nposition_m = [{}, {}, 1]\n"
            "device = \"type=virtual\"\nvirtual = {{ clock_ppm = {} }}\n",
            i, 5 * (i % 10), 5 * (i / 10), 2.5 * std::sin(i));
    }
    return scenario::parse_scenario(text, "grid.toml", {});
}

double process_cpu_s() {
    return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

struct RoundCost final : controller::Observer {
    void on_stage(const controller::Stage& /*stage*/) override { start_cpu_s = process_cpu_s(); }
    void on_event(const controller::TraceEvent& event) override {
        frames += event.type == "Bcast" ? 1 : 0;
    }
    void on_decision(const protocol::Decision& decision) override {
        if (decision.verdict == protocol::Verdict::accept) {
            ++accepts;
            squared_errors_m2 += std::pow(*decision.distance_m - *decision.location_distance_m, 2);
        }
    }
    void on_round(const controller::RunSummary& so_far) override {
        cpu_s = process_cpu_s() - start_cpu_s;
        air_s = so_far.elapsed_s;
    }

    double start_cpu_s = 0.0;
    double cpu_s = 0.0;
    double air_s = 0.0;
    double frames = 0.0;
    double accepts = 0.0;
    double squared_errors_m2 = 0.0;
};

RoundCost measure_round(const Table& table, int nodes, bool as_group, bool in_bursts) {
    const scenario::Scenario grid = grid_of(nodes, as_group);
    const double before_s = process_cpu_s();
    const auto calibration = testing::calibrated(controller::virtual_bench_of(grid), 200);
    const double calibration_s = process_cpu_s() - before_s;
    // Like `securend run`, the burst engine lets every node hear every frame.
    controller::Experiment experiment(
        grid, in_bursts ? controller::burst_testbeds({.hear_everything = true})
                        : controller::open_radios);
    experiment.use_calibration(calibration);
    RoundCost cost;
    experiment.run({&cost}, testing::kNeverStop);
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    table.row({in_bursts ? "burst" : "gr-uhd", as_group ? "group" : "pairs", std::to_string(nodes),
               fixed(cost.frames, 0), fixed(cost.accepts, 0),
               fixed(100 * std::sqrt(cost.squared_errors_m2 / cost.accepts), 2),
               fixed(cost.air_s, 3), fixed(cost.cpu_s, 2), fixed(calibration_s, 1),
               fixed(static_cast<double>(usage.ru_maxrss) / 1024, 0)});
    return cost;
}

}  // namespace

void networks(const Options& options) {
    const Table table("One round of cr-tl on flat virtual X310s; Δ = 10 ms",
                      {"engine", "round", "nodes", "frames", "accepts", "RMS error, cm",
                       "air time, s", "CPU time, s", "calibration, s", "peak so far, MiB"});
    const auto scaled = [&](int nodes) {
        return std::max(2, static_cast<int>(nodes * std::min(1.0, options.effort)));
    };
    for (const int nodes : {10, 30, 100}) {
        measure_round(table, scaled(nodes), true, true);
    }
    std::string ratios;
    for (const bool in_bursts : {true, false}) {
        const RoundCost group = measure_round(table, scaled(20), true, in_bursts);
        const RoundCost pairs = measure_round(table, scaled(20), false, in_bursts);
        ratios +=
            fmt::format("On {}, the group takes {} of the air time and {} of the CPU time.\n",
                        in_bursts ? "the burst engine" : "gr-uhd",
                        percent(group.air_s / pairs.air_s), percent(group.cpu_s / pairs.cpu_s));
    }
    fmt::print("\n{}", ratios);
}

}  // namespace securend::bench
