// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/ranges.h"
#include "apps/commands.h"
#include "apps/output_file.h"
#include "common/json_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>

namespace securend::apps {
namespace {

struct MergeArguments {
    std::vector<std::string> shards;
    std::string out;
    bool force = false;
    bool json = false;
};

int execute(const MergeArguments& arguments) {
    const IfExists if_exists = check_output(arguments.out, arguments.force, arguments.shards);
    // A pattern such as shard-*.csv also matches the shards' files of ranges.
    std::vector<std::filesystem::path> tables(arguments.shards.begin(), arguments.shards.end());
    if (!std::ranges::all_of(tables, sweep::is_ranges_file)) {
        std::erase_if(tables, sweep::is_ranges_file);
    }
    const sweep::Table table = sweep::merge_shards(tables);
    if (!table.rows.front().ranges.empty()) {
        check_output(sweep::ranges_file_of(arguments.out), arguments.force, arguments.shards);
    }
    sweep::write_table(table, arguments.out, if_exists);
    if (arguments.json) {
        fmt::print("{}", json::ObjectText()
                             .text("kind", "merge")
                             .text("sweep", table.sweep)
                             .text("file", arguments.out)
                             .count("points", table.points)
                             .count("rows", table.rows.size())
                             .line());
    } else {
        fmt::print("The table of all {} points is in {}\n", table.points, arguments.out);
    }
    return kExitDone;
}

}  // namespace

Command merge_command() {
    const auto arguments = std::make_shared<MergeArguments>();
    return {"merge",
            "Join the shards of a sweep into one table",
            "securend merge shard-*.csv --out sweep.csv",
            {{"shards FILE", "The CSV file of each shard", &arguments->shards, true},
             {"--out FILE", "The CSV file of the whole sweep", &arguments->out, true},
             {"--force", "Overwrite that file", &arguments->force},
             {"--json", "Print the summary as JSON", &arguments->json}},
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
