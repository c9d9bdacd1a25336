// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/node_settings.h"
#include "controller/experiment/schedule.h"
#include "controller/scenario/scenario_file.h"
#include "controller/uhd/radio_testbed.h"
#include "tests/multi-host/lab.h"
#include "tests/multi-host/network.h"

#include <gtest/gtest.h>

namespace securend::testing {
namespace {

/// Radios on an air that follows the wall clock are driven as hardware is: nothing is in lock-step
/// with the controller, and each agent's node acts by itself.
std::string device(const std::string& name, int x_m) {
    return fmt::format("type=virtual,air=test-{},name={},x_m={},snr_db=30", getpid(), name, x_m);
}

TEST(RealTime, BringUpWaitsForRadiosThatAreSlowToStart) {
    scenario::Scenario scenario = scenario::parse_scenario(R"(format = 1
radio = { sample_rate = 1e6, center_freq = 2.45e9, tx_gain_db = 15 }
protocol = { kind = "cr-t", reply_delay_ms = 60 }
node = [
  { name = "alice", position_m = [0, 0, 0], device = "serial=1" },
  { name = "bob", position_m = [30, 0, 0], device = "serial=2" },
])",
                                                           "slow.toml");
    // The first packet of samples then takes longer than a radio may be quiet during a run.
    scenario.nodes[0].device.args = device("alice", 0) + ",speed=0.002";
    scenario.nodes[1].device.args = device("bob", 30);

    const auto testbed = controller::open_radios(scenario, controller::Purpose::run);
    for (controller::Station* station : testbed->stations()) {
        EXPECT_GT(station->status().samples, 0U);
    }
}

TEST(RealTime, RangingDoesNotDependOnTheControlNetwork) {
    Lab lab;
    lab.start_agent("b", {"--device", device("bob", 30)});
    SlowLink link(lab.ports["b"]);
    lab.ports["b"] = link.port();
    scenario::Scenario scenario = scenario::load_scenario(lab.write_scenario(R"(
radio = { sample_rate = 1e6, center_freq = 2.45e9, tx_gain_db = 15, ranging_chips = 1024 }
protocol = { kind = "cr-t", reply_delay_ms = 60, timeout_ms = 400 }
node = [
  { name = "alice", position_m = [0, 0, 0], device = "serial=1", clock = "shared" },
  { name = "bob", position_m = [30, 0, 0], device = "serial=2", clock = "shared", host = "b" },
])"));
    scenario.nodes[0].device.args = device("alice", 0);
    scenario.nodes[1].device.args = device("bob", 30);
    const auto testbed = controller::open_radios(scenario, controller::Purpose::run);

    std::map<std::string, double> tof_ns;
    std::string reasons;
    const std::atomic<bool> never = false;
    controller::Schedule schedule(*testbed,
                                  {.on_decision =
                                       [&](const protocol::Decision& one) {
                                           reasons += one.reason + " ";
                                           if (one.tof_ns) {
                                               tof_ns[one.verifier] = *one.tof_ns;
                                           }
                                       }},
                                  never);
    std::uint64_t round = 0;
    const auto measure = [&](const char* kind, int delay_ms) {
        link.delay_ms = delay_ms;
        scenario.protocol.kind = kind;
        schedule.configure(node_settings(scenario, *testbed, std::nullopt, {}), 0.0);
        tof_ns.clear();
        // A loaded host may be late with a reply, which costs that exchange.
        for (int tries = 0; tries < 10 && tof_ns.size() < 2; ++tries) {
            schedule.run_round(++round);
        }
        return tof_ns;
    };
    for (const char* kind : {"cr-t", "b-t"}) {
        const auto prompt = measure(kind, 0);
        // Each way takes longer than a node's whole time-out.
        const auto slow = measure(kind, 500);
        ASSERT_EQ(prompt.size(), 2U) << kind << ": " << reasons;
        ASSERT_EQ(slow.size(), 2U) << kind << ": " << reasons;
        for (const auto& [verifier, prompt_ns] : prompt) {
            // A tenth of a sample.
            EXPECT_NEAR(slow.at(verifier), prompt_ns, 100.0) << kind;
        }
    }
    link.delay_ms = 0;
}

}  // namespace
}  // namespace securend::testing
