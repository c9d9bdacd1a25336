// SPDX-License-Identifier: GPL-3.0-or-later
// What a round costs as nodes are added, each on an agent of its own.
#include "bench/bench.h"
#include "controller/experiment/node_settings.h"
#include "controller/experiment/schedule.h"
#include "controller/scenario/scenario_file.h"
#include "controller/uhd/radio_testbed.h"
#include "tests/multi-host/lab.h"

#include <cmath>
#include <numbers>

namespace securend::bench {
namespace {

struct Usage {
    double cpu_s = 0.0;
    double memory_mib = 0.0;
};

/// Memory is the proportional set size, which counts shared libraries once over all processes.
Usage usage_of(pid_t process) {
    clockid_t clock{};
    timespec used{};
    clock_getcpuclockid(process, &clock);
    clock_gettime(clock, &used);
    const std::string sizes = testing::content_of(fmt::format("/proc/{}/smaps_rollup", process));
    return {static_cast<double>(used.tv_sec) + 1e-9 * static_cast<double>(used.tv_nsec),
            std::stod(sizes.substr(sizes.find("Pss:") + 4)) / 1024};
}

Usage usage_of_agents(const testing::Lab& lab) {
    Usage sum;
    for (const auto& [host, agent] : lab.agents) {
        const Usage one = usage_of(agent->pid());
        sum = {sum.cpu_s + one.cpu_s, sum.memory_mib + one.memory_mib};
    }
    return sum;
}

scenario::Scenario ring_of_agents(testing::Lab& lab, int nodes) {
    std::string text =
        "radio = { sample_rate = 5e6 }\nair = { snr_db = 20 }\n"
        "protocol = { kind = \"b-t\", reply_delay_ms = 5 }\n";
    for (int i = 0; i < nodes; ++i) {
        const double angle = 2 * std::numbers::pi * i / nodes;
        lab.start_agent(fmt::format("host{}", i));
        text += fmt::format(
            "[[node]]\nname = \"node{0}\"\nhost = \"host{0}\"\nposition_m = [{1}, {2}, 1]\n"
            "device = \"type=virtual\"\nvirtual = {{ clock = \"shared\" }}\n",
            i, 30 * std::cos(angle), 30 * std::sin(angle));
    }
    return scenario::load_scenario(lab.write_scenario(text));
}

void measure_rounds(const Table& table, int nodes) {
    testing::Lab lab;
    scenario::Scenario scenario = ring_of_agents(lab, nodes);
    const auto testbed = controller::open_radios(scenario, controller::Purpose::run);
    std::size_t frames = 0;
    std::size_t ranged = 0;
    const std::atomic<bool> never{false};
    controller::Schedule schedule(
        *testbed,
        {.on_output =
             [&](std::size_t, const protocol::NodeOutput& output) {
                 frames += std::ranges::count(output.events, protocol::Event::Type::broadcast,
                                              &protocol::Event::type);
             },
         .on_decision = [&](const protocol::Decision& one) { ranged += one.tof_ns ? 1 : 0; }},
        never);
    for (const char* kind : {"b-t", "cr-t"}) {
        scenario.protocol.kind = kind;
        schedule.configure(node_settings(scenario, *testbed, std::nullopt, {}), 0.0);
        frames = ranged = 0;
        const double start_s = testbed->elapsed_s();
        const double cpu_before_s = usage_of(getpid()).cpu_s + usage_of_agents(lab).cpu_s;
        schedule.run_round(1);
        const Usage controller = usage_of(getpid());
        const Usage agents = usage_of_agents(lab);
        table.row({kind, std::to_string(nodes), std::to_string(ranged), std::to_string(frames),
                   fixed(testbed->elapsed_s() - start_s, 3),
                   fixed(controller.cpu_s + agents.cpu_s - cpu_before_s, 2),
                   fixed(controller.memory_mib, 0), fixed(agents.memory_mib / nodes, 0)});
    }
}

}  // namespace

void hosts(const Options& options) {
    const Table table("One round; virtual radios at 5 MS/s, each on its own agent; Δ = 5 ms",
                      {"protocol", "nodes", "pairs ranged", "frames", "air time, s",
                       "CPU time of all, s", "controller, MiB", "an agent, MiB"});
    for (const int nodes : {2, 8, 20}) {
        if (nodes <= std::max(2.0, 20 * options.effort)) {
            measure_rounds(table, nodes);
        }
    }
}

}  // namespace securend::bench
