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

ChainRun run_bursts(const scenario::Scenario& scenario,
                    const calibration::RadioCalibration& calibration) {
    controller::Experiment experiment(scenario, controller::open_burst_testbed);
    experiment.use_calibration(calibration);
    ChainRun run;
    experiment.run({&run}, std::atomic<bool>(false));
    return run;
}

TEST(BurstEngine, AlsoVoidsBeaconsInHoldover) {
    scenario::Scenario scenario = demo_with({{"node.alice.virtual.clock", "gpsdo"},
                                             {"node.bob.virtual.clock", "gpsdo"},
                                             {"protocol.kind", "b-t"},
                                             {"protocol.rounds", "2"}});
    scenario.changes = {{2, {{"node.bob.virtual.gps_has_fix", "false"}}}};
    std::string reasons;
    for (const auto& decision : run_bursts(scenario, burst_calibration(scenario)).decisions) {
        reasons += decision.reason + " ";
    }
    EXPECT_EQ(reasons, "ok ok reference-unlocked reference-unlocked ");
}

TEST(BothEngines, RunTheSameAttacks) {
    const Settings bench{{"node.alice.virtual.realistic", "true"},
                         {"node.bob.virtual.realistic", "true"},
                         {"radio.check_echo", "false"},
                         {"protocol.reply_delay_ms", "2"},
                         {"protocol.rounds", "2"}};
    const calibration::RadioCalibration calibration = burst_calibration(demo_with(bench));
    // Each attack goes with the delay, in ns, that it adds to a relay's.
    for (const auto& [attack, added_ns] :
         {std::pair{"{tactic='delay',hold_ns=400,frames=['response']}", 200.0},
          {"{tactic='filter',advance_ns=20,snr_db=60,boost_db=20}", -20.0},
          {"{tactic='early-detect',look_ns=32,advance_ns=32,snr_db=60,boost_db=20}", -32.0}}) {
        const scenario::Scenario scenario =
            demo_with(bench + blocked_and_relayed(40) + Settings{{"relay.mallory.attack", attack}});
        const double streamed_m = mean_distance_m(run_chain(scenario, calibration));
        EXPECT_NEAR(streamed_m, mean_distance_m(run_bursts(scenario, calibration)), 0.1) << attack;
        EXPECT_NEAR(streamed_m, 30 + (40 + added_ns) * 1e-9 * kC, 0.7) << attack;
    }
}

}  // namespace
}  // namespace securend::testing
