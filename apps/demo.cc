// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/run_summary.h"
#include "apps/run_view.h"
#include "apps/table.h"
#include "common/quantity_text.h"
#include "controller/scenario/demo_scenario.h"
#include "controller/uhd/radio_testbed.h"
#include "results/run-folder/run_folder.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

namespace securend::apps {
namespace {

using protocol::Verdict;

struct DemoArguments {
    std::string out;
    bool force = false;
    bool json = false;
};

struct Act {
    const char* title;
    bool link_up;
    /// No relay at 0.
    double relay_delay_ns;
    /// In these acts the relay reads chips early, and only the strictest protocol runs.
    bool reads_chips = false;
    bool check_shape = false;
};

constexpr std::array<Act, 5> kActs{{
    {"1. Alice and Bob stand 30 m apart, in line of sight.", true, 0},
    {"2. A wall blocks them. Mallory relays their signals, and adds 1 µs.", false, 1000},
    {"3. Mallory gets faster: 40 ns. That is within range, but not where Bob says he is.", false,
     40},
    {"4. Mallory reads each ranging chip from its leading edge, and sends it early. That hides 80 "
     "ns.",
     false, 80, true},
    {"5. The nodes check each frame's shape against their calibration.", false, 80, true, true},
}};
constexpr std::int64_t kRoundsEach = 3;

/// It gains two samples, which is more than any relay that was found to pass the shape check.
constexpr scenario::Attack kChipReader{.tactic = scenario::Tactic::early_detect,
                                       .advance_ns = 80,
                                       .look_ns = 16,
                                       .snr_db = 60,
                                       .boost_db = 20,
                                       .enabled = false};

std::vector<std::string> protocols_of(const Act& act) {
    return act.reads_chips ? std::vector<std::string>{"cr-tl"} : protocol::kind_names();
}

/// The protocols of every act, as changes of one run.
scenario::Scenario script() {
    scenario::Scenario demo = controller::demo_scenario();
    demo.protocol.rounds = 0;
    demo.relays.front().attack = kChipReader;
    for (const Act& act : kActs) {
        for (const std::string& kind : protocols_of(act)) {
            demo.changes.push_back(
                {demo.protocol.rounds + 1,
                 {{"protocol.kind", '"' + kind + '"'},
                  {"radio.check_shape", fmt::format("{}", act.check_shape)},
                  {"relay.mallory.attack.enabled", fmt::format("{}", act.reads_chips)},
                  {"air.link.0.up", fmt::format("{}", act.link_up)},
                  {"relay.mallory.enabled", fmt::format("{}", act.relay_delay_ns > 0)},
                  {"relay.mallory.delay_ns", fmt::format("{}", act.relay_delay_ns)}}});
            demo.protocol.rounds += kRoundsEach;
        }
    }
    return demo;
}

/// What one protocol made of one act, from the decisions of the nodes.
struct Outcome {
    const Act* act;
    protocol::Decision last;
    std::uint64_t decisions = 0;
    std::uint64_t accepted = 0;

    bool fooled() const { return accepted > 0 && !act->link_up; }
};

void print_act(std::span<const Outcome> outcomes) {
    std::vector<Row> rows{{"   protocol", "distance", "accepted", "verdict", "because"}};
    for (const Outcome& outcome : outcomes) {
        const protocol::Decision& last = outcome.last;
        rows.push_back(
            {"   " + last.protocol, last.distance_m ? format_length(*last.distance_m) : "-",
             fmt::format("{} of {}", outcome.accepted, outcome.decisions),
             outcome.fooled() ? coloured("FOOLED", Colour::yellow) : coloured_verdict(last.verdict),
             protocol::explain(last)});
    }
    fmt::print("{}\n\n{}\n", outcomes.front().act->title, format_table(rows, "<>><<"));
    std::fflush(stdout);
}

std::string demo_outcome_json(const Outcome& outcome) {
    return json::ObjectText()
        .flag("link_up", outcome.act->link_up)
        .number("relay_ns", outcome.act->relay_delay_ns > 0 ? outcome.act->relay_delay_ns : NAN)
        .flag("reads_chips", outcome.act->reads_chips)
        .flag("check_shape", outcome.act->check_shape)
        .text("protocol", outcome.last.protocol)
        .number("distance_m", outcome.last.distance_m.value_or(NAN))
        .count("decisions", outcome.decisions)
        .count("accepted", outcome.accepted)
        .flag("fooled", outcome.fooled())
        .json();
}

/// Gathers the outcomes and, if `aloud`, prints a table as each act ends.
class Narrator final : public controller::Observer {
public:
    explicit Narrator(bool aloud) : aloud_(aloud) {}

    const std::vector<Outcome>& outcomes() const { return outcomes_; }

    void on_decision(const protocol::Decision& decision) override {
        current_.last = decision;
        ++current_.decisions;
        current_.accepted += decision.verdict == Verdict::accept ? 1 : 0;
    }

    void on_round(const controller::RunSummary& so_far) override {
        if (so_far.rounds_done % kRoundsEach != 0) {
            return;
        }
        current_.act = &kActs.at(act_);
        outcomes_.push_back(std::exchange(current_, {}));
        if (++done_in_act_ < protocols_of(kActs.at(act_)).size()) {
            return;
        }
        if (aloud_) {
            print_act(std::span(outcomes_).last(done_in_act_));
        }
        ++act_;
        done_in_act_ = 0;
    }

private:
    bool aloud_;
    std::size_t act_ = 0;
    std::size_t done_in_act_ = 0;
    Outcome current_{};
    std::vector<Outcome> outcomes_;
};

int execute(const DemoArguments& arguments) {
    controller::Experiment experiment(script(), controller::open_radios);
    RunView view(false);
    Narrator narrator(!arguments.json);
    std::vector<controller::Observer*> observers{&view, &narrator};
    std::optional<controller::RunFolder> folder;
    if (!arguments.out.empty()) {
        observers.push_back(
            &folder.emplace(arguments.out, replace_if(arguments.force), controller::versions()));
    }
    if (!arguments.json) {
        fmt::print(
            "Two virtual USRP X310s with real filters, at 25 MS/s and 20 dB. Range 100 m, "
            "tolerance 1 m.\n"
            "Every distance is measured from IQ samples that passed through gr-uhd.\n\n");
        std::fflush(stdout);
    }
    const controller::RunSummary summary = experiment.run(observers, interruption());
    if (!summary.completed) {
        return kExitInterrupted;
    }
    if (arguments.json) {
        fmt::print("{}", json::ObjectText()
                             .text("kind", "demo")
                             .list("outcomes", narrator.outcomes(), demo_outcome_json)
                             .line());
    } else {
        print_guarantees(summary);
    }
    return kExitDone;
}

}  // namespace

Command demo_command() {
    const auto arguments = std::make_shared<DemoArguments>();
    return {"demo",
            "Show a relay fooling the naive protocol, and being caught by the others",
            "securend demo",
            {{"--out DIR", "Keep the run in this folder", &arguments->out},
             {"--force", "Replace an earlier run in that folder", &arguments->force},
             {"--json", "Print the outcomes as JSON", &arguments->json}},
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
