// SPDX-License-Identifier: GPL-3.0-or-later
// This file surveys rooms, and judges each band at placements that its survey did not see.
#include "analysis/survey/site_survey.h"
#include "bench/bench.h"
#include "results/run-folder/run_folder.h"
#include "tests/hopping/hop_attacks.h"
#include "tests/support/files.h"

#include <set>

namespace securend::bench {
namespace {

/// The placements of one fold are left out of a survey together.
using Folds = std::map<std::string, std::vector<scenario::Scenario>>;

/// Each place in the flat was measured four times, and is one fold.
Folds folds_in_the_flat(scenario::Scenario pair, const std::filesystem::path& folder) {
    Folds folds;
    for (const auto& file :
         std::set<std::filesystem::path>(std::filesystem::directory_iterator(folder), {})) {
        if (const std::string room = file.stem(); !room.starts_with("blocked")) {
            pair.air.links.front().taps_file = file;
            folds[room.substr(0, room.rfind('-'))].push_back(pair);
        }
    }
    return folds;
}

/// This is the hall of scenarios/indoors.toml. Each of two halves judges the other's survey.
Folds folds_in_the_hall(scenario::Scenario pair, std::size_t placements_each) {
    pair.air.room = {.size_m = {16, 10, 3.5}};
    std::mt19937_64 random(7);
    const auto share = [&] { return static_cast<double>(random() % 1000) / 1000; };
    Folds folds;
    for (std::size_t i = 0; i < 2 * placements_each; ++i) {
        for (std::size_t node = 0; node < 2; ++node) {
            pair.nodes[node].position_m = {0.5 + 15 * share(), 0.5 + 9 * share(), 0.8 + share()};
            // On the straight line, a relay adds nothing but its own delay.
            pair.relays.front().ends[node].position_m = pair.nodes[node].position_m;
        }
        folds[std::to_string(i % 2)].push_back(pair);
    }
    return folds;
}

struct AcceptCount {
    void add(const scenario::Scenario& pair, const calibration::RadioCalibration& site) {
        for (const protocol::Decision& decision : testing::decisions_of(pair, site)) {
            ++decisions;
            accepts += decision.verdict == protocol::Verdict::accept ? 1 : 0;
        }
    }
    std::string text() const { return fmt::format("{} of {}", accepts, decisions); }

    std::size_t decisions = 0;
    std::size_t accepts = 0;
};

void judge_surveys(const Table& table, const std::string& name, const Folds& folds,
                   const calibration::RadioCalibration& bench) {
    const testing::ScratchFolder runs;
    for (const auto& [fold, placements] : folds) {
        for (std::size_t i = 0; i < placements.size(); ++i) {
            scenario::Scenario honest = placements[i];
            honest.protocol.kind = "cr-t";
            honest.protocol.rounds = 2;
            controller::Experiment experiment(honest, controller::open_burst_testbed);
            experiment.use_calibration(bench);
            results::RunFolder record(runs / fold / std::to_string(i), IfExists::refuse, {});
            experiment.run({&record}, testing::kNeverStop);
        }
    }
    AcceptCount honest;
    AcceptCount relayed;
    std::set<double> long_sides_m;
    for (const auto& [unseen, placements] : folds) {
        survey::SiteSurvey survey({.false_reject = 0.05});
        for (const auto& fold : folds) {
            if (fold.first != unseen) {
                survey.add(runs / fold.first);
            }
        }
        const calibration::RadioCalibration site = survey.calibration();
        long_sides_m.insert(site.site->long_m);
        for (scenario::Scenario pair : placements) {
            honest.add(pair, site);
            pair.air.links.front().up = false;
            pair.relays.front().enabled = true;
            relayed.add(pair, site);
        }
    }
    table.row({general(folds.begin()->second.front().radio.hop_span_hz.value_or(0) / 1e6), name,
               fixed(*long_sides_m.begin(), 2) + " to " + fixed(*long_sides_m.rbegin(), 2),
               honest.text(), relayed.text()});
}

}  // namespace

void surveys(const Options& options) {
    const auto flat = public_data("channels");
    const Table table(
        "Surveys for 5% false rejects, judged at placements left out; realistic B210s, burst "
        "engine",
        {"span, MHz", "site          ", "long side, m", "honest, accepted", "10 ns, accepted"});
    scenario::Scenario pair = testing::hopping_pair(
        160e6,
        {"protocol={kind=\"cr-tl\", reply_delay_ms=2.0, rounds=1}", "relay.mallory.delay_ns=10"});
    for (const auto span_hz : {std::optional<double>(), std::optional(160e6)}) {
        pair.radio.hop_span_hz = span_hz;
        const auto bench = testing::calibrated(controller::virtual_bench_of(pair),
                                               std::max<std::size_t>(16, options.trials(200)));
        judge_surveys(table, "synthetic hall", folds_in_the_hall(pair, options.trials(60)), bench);
        // The shortest run only shows that this part works.
        if (options.trials(60) < 10) {
            return;
        }
        if (flat) {
            judge_surveys(table, "measured flat", folds_in_the_flat(pair, *flat), bench);
        }
    }
}

}  // namespace securend::bench
