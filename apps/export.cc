// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/decision_table.h"
#include "apps/commands.h"
#include "apps/output_file.h"
#include "apps/terminal.h"
#include "common/json_text.h"
#include "common/suggest.h"
#include "common/text_file.h"
#include "results/run-folder/neighbor_graph.h"

#include <fmt/core.h>

namespace securend::apps {
namespace {

struct ExportArguments {
    std::string run;
    std::string out;
    std::string protocol;
    bool force = false;
    bool json = false;
};

enum class ExportFormat { csv, graphml, dot };

ExportFormat export_format_of(const std::filesystem::path& out) {
    const std::string suffix = lower_case(out.extension().string());
    if (suffix != ".csv" && suffix != ".graphml" && suffix != ".dot" && suffix != ".gv") {
        throw InputError(out.string(), 0,
                         "must end in .csv for the decisions, or in .graphml or .dot for the "
                         "neighbor graph");
    }
    return suffix == ".csv"       ? ExportFormat::csv
           : suffix == ".graphml" ? ExportFormat::graphml
                                  : ExportFormat::dot;
}

void require_protocol(const results::RunReader& reader, const std::string& protocol) {
    std::set<std::string> used;
    for (const auto& stage : reader.stages()) {
        used.insert(stage->scenario.protocol.kind);
    }
    if (!protocol.empty() && !used.contains(protocol)) {
        throw InputError(fmt::format("no round of this run used the protocol '{}'; {}", protocol,
                                     suggestion(protocol, {used.begin(), used.end()})));
    }
}

int execute(const ExportArguments& arguments) {
    const ExportFormat format = export_format_of(arguments.out);
    const IfExists if_exists = check_output(arguments.out, arguments.force, {arguments.run});
    results::RunReader reader(arguments.run);
    require_protocol(reader, arguments.protocol);
    std::string table = report::decision_table_header();
    results::NeighborGraphs graphs;
    std::uint64_t decisions = 0;
    reader.for_each_decision([&](const results::StoredDecision& stored) {
        const std::string& protocol = stored.stage->scenario.protocol.kind;
        if (!arguments.protocol.empty() && protocol != arguments.protocol) {
            return;
        }
        ++decisions;
        if (format == ExportFormat::csv) {
            table += report::decision_table_row(stored);
        } else {
            add_to(graphs, stored);
        }
    });
    write_file_atomically(arguments.out,
                          format == ExportFormat::csv       ? table
                          : format == ExportFormat::graphml ? to_graphml(graphs)
                                                            : to_dot(graphs),
                          if_exists);
    print_warnings(reader.warnings());
    if (arguments.json) {
        fmt::print("{}", json::ObjectText()
                             .text("kind", "export")
                             .text("file", arguments.out)
                             .count("decisions", decisions)
                             .line());
    } else {
        fmt::print("The {} of {} decisions is in {}\n",
                   format == ExportFormat::csv ? "table" : "neighbor graph", decisions,
                   arguments.out);
    }
    return kExitDone;
}

}  // namespace

Command export_command() {
    const auto arguments = std::make_shared<ExportArguments>();
    return {"export",
            "Write a run's decisions as CSV, or its neighbor graph as GraphML or DOT",
            "securend export runs/first --out first.csv\n"
            "  securend export runs/first --out first.graphml --protocol cr-tl",
            {{"run DIR", "The run's folder", &arguments->run, true},
             {"--out FILE", "A file that ends in .csv, .graphml or .dot", &arguments->out, true},
             {"--protocol NAME", "Take only the rounds of this protocol", &arguments->protocol},
             {"--force", "Overwrite that file", &arguments->force},
             {"--json", "Print the summary as JSON", &arguments->json}},
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
