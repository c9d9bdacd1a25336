// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/experiment.h"
#include "controller/scenario/demo_scenario.h"
#include "controller/scenario/scenario_file.h"
#include "controller/uhd/radio_testbed.h"

#include <cmath>

namespace securend::testing {

inline constexpr double kC = 299'792'458.0;

using Settings = std::vector<scenario::Setting>;

inline Settings operator+(Settings first, const Settings& more) {
    first.insert(first.end(), more.begin(), more.end());
    return first;
}

inline Settings free_clocks() {
    return {{"node.alice.virtual", R"({clock = "free", clock_ppm = 2.5})"},
            {"node.bob.virtual", R"({clock = "free", clock_ppm = -2.5})"}};
}

inline Settings blocked_and_relayed(double delay_ns) {
    return {{"air.link.0.up", "false"},
            {"relay.mallory.enabled", "true"},
            {"relay.mallory.delay_ns", std::to_string(delay_ns)}};
}

inline Settings sdr_relay() {
    return {{"relay.mallory.kind", "sdr"},
            {"relay.mallory.ends.0.device", "'type=virtual'"},
            {"relay.mallory.ends.1.device", "'type=virtual'"},
            {"relay.mallory.ends.0.virtual.clock", "shared"},
            {"relay.mallory.ends.1.virtual.clock", "shared"}};
}

struct ChainRun : controller::Observer {
    void on_start(const controller::RunStart& run) override { start = run; }
    void on_decision(const protocol::Decision& decision) override { decisions.push_back(decision); }

    controller::RunStart start;
    std::vector<protocol::Decision> decisions;
    controller::RunSummary summary;
};

/// Runs a scenario through gr-uhd. A short bench keeps the tests quick.
inline ChainRun run_chain(const scenario::Scenario& scenario,
                          std::optional<calibration::RadioCalibration> calibration = {}) {
    const std::atomic<bool> never{false};
    if (!calibration) {
        calibration = controller::calibrate_radios(
            controller::virtual_bench_of(scenario), controller::open_radios,
            {controller::possible_methods(scenario), 16}, [](const auto&...) {}, never);
    }
    controller::Experiment experiment(scenario, controller::open_radios);
    experiment.use_calibration(*calibration);
    ChainRun run;
    run.summary = experiment.run({&run}, never);
    return run;
}

/// Alice and Bob 30 m apart on flat radios at 25 MS/s and 20 dB, with R = 100 m and ε = 1 m, but
/// for the settings.
inline scenario::Scenario demo_with(const Settings& settings) {
    const Settings flat{{"node.alice.virtual.realistic", "false"},
                        {"node.bob.virtual.realistic", "false"}};
    return scenario::with_settings(controller::demo_scenario(), flat + settings);
}

struct RangeErrors {
    double rms_m = 0.0;
    double claimed_m = 0.0;
    std::size_t measured = 0;
};

inline RangeErrors errors_of(const ChainRun& run, double true_m) {
    RangeErrors errors;
    for (const protocol::Decision& decision : run.decisions) {
        if (decision.distance_m) {
            ++errors.measured;
            errors.rms_m += std::pow(*decision.distance_m - true_m, 2);
            errors.claimed_m += std::pow(decision.sigma_m.value(), 2);
        }
    }
    const auto count = static_cast<double>(errors.measured);
    return {std::sqrt(errors.rms_m / count), std::sqrt(errors.claimed_m / count), errors.measured};
}

}  // namespace securend::testing
