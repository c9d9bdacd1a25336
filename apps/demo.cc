// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/run_view.h"
#include "apps/table.h"
#include "controller/demo_scenario.h"
#include "controller/radio/radio_testbed.h"
#include "controller/run_folder.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::apps {
namespace {

using protocol::Verdict;

struct Arguments {
    std::string out;
    bool force = false;
};

struct Act {
    const char* title;
    bool link_up;
    /// No relay at 0.
    double relay_delay_ns;
};

constexpr std::array<Act, 3> kActs{{
    {"1. Alice and Bob stand 30 m apart, in line of sight.", true, 0},
    {"2. A wall blocks them. Mallory relays their signals, and adds 1 µs.", false, 1000},
    {"3. Mallory gets faster: 40 ns. That is within range, but not where Bob says he is.", false,
     40},
}};
constexpr std::int64_t kRoundsEach = 3;

/// Every protocol in every act, as changes of one run.
scenario::Scenario script() {
    scenario::Scenario demo = controller::demo_scenario();
    demo.protocol.rounds = 0;
    for (const Act& act : kActs) {
        for (const std::string& kind : protocol::kind_names()) {
            demo.changes.push_back(
                {demo.protocol.rounds + 1,
                 {{"protocol.kind", '"' + kind + '"'},
                  {"air.link.0.up", fmt::format("{}", act.link_up)},
                  {"relay.mallory.enabled", fmt::format("{}", act.relay_delay_ns > 0)},
                  {"relay.mallory.delay_ns", fmt::format("{}", act.relay_delay_ns)}}});
            demo.protocol.rounds += kRoundsEach;
        }
    }
    return demo;
}

/// Prints a table as each act ends, from the decisions that the nodes made.
class Narrator final : public controller::Observer {
public:
    void on_decision(const protocol::Decision& decision) override {
        decisions_.push_back(decision);
    }

    void on_round(const controller::RunSummary& so_far) override {
        if (so_far.rounds_done % kRoundsEach != 0) {
            return;
        }
        const Act& act = kActs.at(acts_done_);
        add_row(act);
        if (rows_.size() > protocol::kind_names().size()) {
            fmt::print("{}\n\n{}\n", act.title, format_table(rows_, "<>><<"));
            std::fflush(stdout);
            rows_.resize(1);
            ++acts_done_;
        }
    }

private:
    void add_row(const Act& act) {
        const auto accepted =
            std::ranges::count(decisions_, Verdict::accept, &protocol::Decision::verdict);
        const protocol::Decision& last = decisions_.back();
        const bool fooled = accepted > 0 && !act.link_up;
        rows_.push_back(
            {"   " + last.protocol, last.distance_m ? format_length(*last.distance_m) : "-",
             fmt::format("{} of {}", accepted, decisions_.size()),
             fooled ? coloured("FOOLED", Colour::yellow) : coloured_verdict(last.verdict),
             protocol::explain(last)});
        decisions_.clear();
    }

    std::vector<protocol::Decision> decisions_;
    std::vector<Row> rows_{{"   protocol", "distance", "accepted", "verdict", "because"}};
    std::size_t acts_done_ = 0;
};

int run(const Arguments& arguments) {
    controller::Experiment experiment(script(), controller::open_radios);
    RunView view(false);
    Narrator narrator;
    std::vector<controller::Observer*> observers{&view, &narrator};
    std::optional<controller::RunFolder> folder;
    if (!arguments.out.empty()) {
        observers.push_back(&folder.emplace(arguments.out,
                                            arguments.force ? IfExists::replace : IfExists::refuse,
                                            controller::versions()));
    }
    fmt::print(
        "Two virtual USRP X310s at 25 MS/s and 20 dB. Range 100 m, tolerance 1 m.\n"
        "Every distance is measured from IQ samples that passed through gr-uhd.\n\n");
    std::fflush(stdout);
    const controller::RunSummary summary = experiment.run(observers, interruption());
    if (!summary.completed) {
        return kExitInterrupted;
    }
    print_guarantees(summary);
    return kExitDone;
}

}  // namespace

Command demo_command() {
    const auto arguments = std::make_shared<Arguments>();
    return {"demo",
            "Show a relay fooling the naive protocol, and being caught by the others",
            "securend demo",
            {{"--out", "Keep the run in this folder", &arguments->out},
             {"--force", "Replace an earlier run in that folder", &arguments->force}},
            [arguments] { return run(*arguments); }};
}

}  // namespace securend::apps
