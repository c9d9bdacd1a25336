// SPDX-License-Identifier: GPL-3.0-or-later
// Each way in which threads meet, at sizes that ThreadSanitizer gets through quickly.
#include "analysis/sweep/sweep.h"
#include "blocks/messages.h"
#include "blocks/symbol.h"
#include "controller/burst/burst_testbed.h"
#include "controller/experiment/node_settings.h"
#include "controller/experiment/schedule.h"
#include "results/replay/run_recorder.h"
#include "results/run-folder/run_folder.h"
#include "tests/controller/whole_chain.h"
#include "tests/support/files.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <barrier>
#include <thread>

namespace securend::testing {
namespace {

using protocol::Decision;
using protocol::Verdict;

const std::atomic<bool> kNever{false};

scenario::Scenario small(const Settings& settings) {
    return demo_with(Settings{{"radio.sample_rate", "2e6"},
                              {"radio.ranging_chips", "256"},
                              {"protocol.tolerance_m", "5"},
                              {"protocol.reply_delay_ms", "6"},
                              {"protocol.timeout_ms", "90"}} +
                     settings);
}

calibration::RadioCalibration calibration_of(const scenario::Scenario& scenario) {
    return controller::calibrate_radios(
               controller::virtual_bench_of(scenario), controller::open_radios,
               {{protocol::Method::double_sided}, 8}, [](const auto&...) {}, kNever)
        .value();
}

TEST(Threads, TwoBlocksPutTheSameNewNamesIntoTheirMessages) {
    std::barrier together(2);
    const auto write = [&] {
        for (int i = 0; i < 2000; ++i) {
            const Decision decision{.peer = "peer" + std::to_string(i)};
            together.arrive_and_wait();
            const pmt::pmt_t metadata = pmt::car(gr::securend::messages::to_pdu(decision, ""));
            EXPECT_EQ(pmt::symbol_to_string(
                          pmt::dict_ref(metadata, gr::securend::symbol("peer"), pmt::PMT_NIL)),
                      decision.peer);
        }
    };
    const std::jthread one(write);
    const std::jthread other(write);
}

TEST(Threads, ARecordedRunWithAnSdrRelayIsChangedAndStoppedFromOutside) {
    const scenario::Scenario scenario =
        small(blocked_and_relayed(8e6) + sdr_relay() + Settings{{"protocol.rounds", "1000000"}});
    const ScratchFolder folder;
    recording::RunRecorder recorder(folder.path(), recording::Keep::bursts,
                                    [](const std::string& warning) { ADD_FAILURE() << warning; });
    controller::Experiment experiment(scenario, recorder.opener(controller::open_tapped_radios));
    experiment.use_calibration(calibration_of(scenario));
    controller::RunFolder files(folder.path(), IfExists::refuse, {});

    struct Watcher : ChainRun {
        void on_decision(const Decision& decision) override {
            ChainRun::on_decision(decision);
            stage = decision.protocol == "naive" ? 2 : 1;
            stage.notify_all();
        }
        std::atomic<int> stage{0};
    } run;
    std::atomic<bool> stop{false};
    const std::jthread outside([&] {
        run.stage.wait(0);
        experiment.change({{"protocol.kind", "'naive'"}});
        run.stage.wait(1);
        stop = true;
    });
    EXPECT_FALSE(experiment.run({&files, &recorder, &run}, stop).completed);
    EXPECT_EQ(run.decisions.front().verdict, Verdict::reject);
    EXPECT_EQ(run.decisions.back().verdict, Verdict::accept);
    EXPECT_NEAR(run.decisions.back().tof_ns.value(), 8e6, 100e3);
}

TEST(Threads, FaultsAndRecoveryLetNoRelayThrough) {
    const scenario::Scenario scenario =
        small(blocked_and_relayed(100) +
              Settings{{"air.random_faults_per_s", "20"}, {"protocol.rounds", "10"}});
    const ChainRun run = run_chain(scenario, calibration_of(scenario));
    EXPECT_EQ(std::ranges::count(run.decisions, Verdict::accept, &Decision::verdict), 0);
    EXPECT_GT(std::ranges::count(run.decisions, Verdict::reject, &Decision::verdict), 0);
    EXPECT_GT(std::ranges::count(run.decisions, Verdict::no_result, &Decision::verdict), 0);
}

TEST(Threads, ASweepsWorkersGiveTheTableOfOne) {
    const sweep::Plan plan{
        {small({}), {sweep::parse_axis("snr_db=10,20"), sweep::parse_axis("distance_m=10,50")}},
        2,
        {.measurements = 8}};
    const ScratchFolder folder;
    for (const std::size_t threads : {4, 1}) {
        EXPECT_EQ(
            sweep::run_sweep(
                plan, {folder / std::to_string(threads), IfExists::refuse, {}, threads}, kNever)
                .exchanges,
            8U);
    }
    EXPECT_EQ(content_of(folder / "4"), content_of(folder / "1"));
}

TEST(Threads, TheNodesOfAGroupRoundReceiveSideBySide) {
    scenario::Scenario line;
    line.radio.waveform.ranging_chips = 256;
    line.protocol.group = true;
    line.air.snr_db = 20.0;
    for (int i = 0; i < 8; ++i) {
        line.nodes.push_back(
            {"n" + std::to_string(i), {5.0 * i, 0.0, 1.0}, {.args = "type=virtual"}});
    }
    const auto testbed = controller::open_burst_testbed(line, controller::Purpose::run);
    std::size_t ranged = 0;
    controller::Schedule schedule(
        *testbed,
        {.on_output = [](std::size_t, const protocol::NodeOutput&) {},
         .on_decision = [&](const Decision& one) { ranged += one.tof_ns ? 1 : 0; }},
        kNever);
    schedule.configure(node_settings(line, *testbed, std::nullopt, {}), 0.0);
    schedule.run_round(1);
    EXPECT_EQ(ranged, 8U * 7U);
}

}  // namespace
}  // namespace securend::testing
