// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/run_summary.h"
#include "apps/run_view.h"
#include "apps/table.h"
#include "common/quantity_text.h"
#include "controller/demo_scenario.h"
#include "controller/radio/radio_testbed.h"
#include "controller/run_folder.h"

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
        const std::size_t protocols = protocol::kind_names().size();
        current_.act = &kActs.at(outcomes_.size() / protocols);
        outcomes_.push_back(std::exchange(current_, {}));
        if (aloud_ && outcomes_.size() % protocols == 0) {
            print_act(std::span(outcomes_).last(protocols));
        }
    }

private:
    bool aloud_;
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
            "Two virtual USRP X310s at 25 MS/s and 20 dB. Range 100 m, tolerance 1 m.\n"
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
