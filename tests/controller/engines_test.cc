// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/burst/burst_testbed.h"
#include "tests/controller/whole_chain.h"

#include <gtest/gtest.h>

namespace securend::testing {
namespace {

double mean_distance_m(const ChainRun& run) {
    double sum_m = 0.0;
    for (const protocol::Decision& decision : run.decisions) {
        sum_m += decision.distance_m.value_or(NAN);
    }
    return sum_m / static_cast<double>(run.decisions.size());
}

calibration::RadioCalibration burst_calibration(const scenario::Scenario& scenario) {
    const std::atomic<bool> never{false};
    return controller::calibrate_radios(
               controller::virtual_bench_of(scenario), controller::open_burst_testbed,
               {{scenario.policy().method()}, 40}, [](const auto&...) {}, never)
        .value();
}

TEST(BothEngines, HaveTheSameRealisticRadios) {
    const scenario::Scenario scenario = demo_with({{"node.alice.virtual.realistic", "true"},
                                                   {"node.bob.virtual.realistic", "true"},
                                                   {"radio.sample_rate", "20e6"},
                                                   {"radio.check_echo", "false"},
                                                   {"protocol.rounds", "4"}});
    EXPECT_NEAR(mean_distance_m(run_chain(scenario, burst_calibration(scenario))), 30.0, 0.1);
}

}  // namespace
}  // namespace securend::testing
