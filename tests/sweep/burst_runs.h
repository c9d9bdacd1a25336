// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/burst/burst_testbed.h"
#include "controller/experiment/experiment.h"
#include "controller/scenario/scenario_file.h"

namespace securend::testing {

inline constexpr double kMetresPerNs = 0.299792458;

/// Two radios 30 m apart on free clocks, and an analog relay of 40 ns that is switched off.
inline constexpr const char* kTwoNodes = R"(format = 1
[protocol]
kind = "cr-tl"
tolerance_m = 1.0
reply_delay_ms = 2.0
rounds = 4
[[node]]
name = "alice"
position_m = [0, 0, 1]
device = "type=virtual"
virtual = { clock_ppm = 2.0 }
[[node]]
name = "bob"
position_m = [30, 0, 1]
device = "type=virtual"
virtual = { clock_ppm = -1.5 }
[[relay]]
name = "mallory"
kind = "analog"
enabled = false
delay_ns = 40
ends = [{ position_m = [1, 0, 1], reaches = ["alice"] }, { position_m = [29, 0, 1], reaches = ["bob"] }]
[air]
snr_db = 20
[[air.link]]
from = "alice"
to = "bob"
)";

inline constexpr const char* kCarol = R"(
[[node]]
name = "carol"
position_m = [0, 40, 1]
device = "type=virtual"
)";

/// `settings` are KEY=VALUE, and `more` is added to the file.
inline scenario::Scenario two_nodes(const std::vector<std::string>& settings = {},
                                    const std::string& more = "") {
    std::vector<scenario::Setting> parsed;
    parsed.reserve(settings.size());
    for (const std::string& setting : settings) {
        parsed.push_back(scenario::parse_setting(setting));
    }
    return scenario::parse_scenario(kTwoNodes + more, "two.toml", parsed);
}

inline const std::atomic<bool> kNeverStop = false;

inline calibration::RadioCalibration calibrated(const scenario::Scenario& bench,
                                                std::size_t measurements = 40) {
    return controller::calibrate_radios(
               bench, controller::open_burst_testbed,
               {controller::possible_methods(bench), measurements}, [](const auto&, double) {},
               kNeverStop)
        .value();
}

struct DecisionKeeper : controller::Observer {
    void on_decision(const protocol::Decision& decision) override { all.push_back(decision); }
    std::vector<protocol::Decision> all;
};

inline std::vector<protocol::Decision> decisions_of(
    const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
    const controller::OpenTestbed& open = controller::open_burst_testbed) {
    DecisionKeeper keeper;
    controller::Experiment experiment(scenario, open);
    experiment.use_calibration(calibration);
    experiment.run({&keeper}, kNeverStop);
    return keeper.all;
}

}  // namespace securend::testing
