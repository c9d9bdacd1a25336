// SPDX-License-Identifier: GPL-3.0-or-later
// The input holds the files of a run's folder, with a zero byte after each. The folder is exported,
// audited, reported on and read for a replay.
// Needs: securend-replay securend-report
#include "analysis/audit/audit.h"
#include "analysis/report/decision_table.h"
#include "analysis/report/report.h"
#include "fuzz/support/target.h"
#include "results/replay/run_record.h"
#include "results/run-folder/neighbor_graph.h"

#include <array>

namespace securend::fuzz {
namespace {

constexpr std::array kRunFiles{"run.json",      "stages.jsonl",   "decisions.jsonl",
                               "events.jsonl",  "setting.jsonl",  "truth.jsonl",
                               "scenario.toml", "exchanges.jsonl"};

void export_run(const std::filesystem::path& folder) {
    results::RunReader reader(folder);
    results::NeighborGraphs graphs;
    reader.for_each_decision([&](const results::StoredDecision& stored) {
        expect(results::read_decision(folder, stored.offset).has_value(),
               "a decision is found again where it was read");
        expect(report::decision_table_row(stored).ends_with('\n'), "a decision gives a whole row");
        add_to(graphs, stored);
    });
    for (const auto& [protocol, graph] : graphs) {
        const double share = graph.routes().share_through_wormhole;
        expect(share >= 0.0 && share <= 1.0, "a share of the routes lies between 0 and 1");
    }
    results::to_graphml(graphs);
}

void read_for_replay(const std::filesystem::path& folder) {
    recording::read_run_record(folder);
    const std::size_t nodes = results::RunReader(folder).stages().at(0)->scenario.nodes.size();
    LineReader lines(folder / recording::kExchangesFile);
    while (const auto exchange = recording::next_exchange(lines, nodes)) {
        expect(exchange->size() == nodes, "an exchange has a part for each node");
    }
}

}  // namespace

void one_input(std::string_view bytes) {
    std::filesystem::path folder;
    for (const char* name : kRunFiles) {
        folder = file_holding(name, take_until('\0', bytes)).parent_path();
    }
    may_refuse([&] { export_run(folder); });
    may_refuse([&] { to_json(audit::audit_run(folder)); });
    may_refuse([&] { report::report_on_run(folder).html(); });
    may_refuse([&] { read_for_replay(folder); });
}

}  // namespace securend::fuzz
