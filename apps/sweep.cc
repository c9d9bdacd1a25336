// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/sweep.h"

#include "analysis/sweep/ranges.h"
#include "apps/calibration_options.h"
#include "apps/commands.h"
#include "apps/interrupt.h"
#include "apps/output_file.h"
#include "apps/scenario_options.h"
#include "apps/table.h"
#include "apps/terminal.h"
#include "common/json_text.h"

#include <algorithm>
#include <thread>

namespace securend::apps {
namespace {

struct SweepArguments {
    ScenarioOptions scenario;
    std::vector<std::string> axes;
    std::optional<std::int64_t> trials;
    std::optional<std::int64_t> measurements;
    std::optional<double> false_reject;
    std::optional<double> catch_probability;
    std::optional<std::int64_t> threads;
    std::string shard = "1/1";
    std::string out;
    bool keep_ranges = false;
    bool force = false;
    bool json = false;
};

sweep::Plan plan_of(const SweepArguments& arguments) {
    std::vector<sweep::Axis> axes(arguments.axes.size());
    std::ranges::transform(arguments.axes, axes.begin(), sweep::parse_axis);
    sweep::Plan plan{.grid = {arguments.scenario.load(), axes},
                     .version = SECUREND_VERSION,
                     .keeps_ranges = arguments.keep_ranges};
    if (arguments.trials) {
        plan.decisions = checked_count("--trials", *arguments.trials, 1, 1'000'000'000);
    }
    check_rates(arguments.false_reject, arguments.catch_probability);
    controller::CalibrationPlan& bench = plan.calibration;
    bench.measurements = checked_measurements(arguments.measurements);
    bench.false_reject = arguments.false_reject.value_or(bench.false_reject);
    bench.catch_probability = arguments.catch_probability.value_or(bench.catch_probability);
    return plan;
}

void print_rows(const sweep::Table& table) {
    using calibration::percent;
    constexpr std::size_t kMostRows = 40;
    std::vector<Row> rows{table.keys};
    rows[0].insert(rows[0].end(),
                   {"path", "decisions", "accepted", "95% interval", "mean error", "deviation"});
    const auto length = [](std::optional<double> length_m) {
        return length_m ? fmt::format("{:.4f} m", *length_m) : "-";
    };
    for (std::size_t i = 0; i < std::min(table.rows.size(), kMostRows); ++i) {
        const sweep::Row& row = table.rows[i];
        Row& cells = rows.emplace_back(row.values);
        cells.insert(
            cells.end(),
            {row.path, std::to_string(row.decisions), percent(row.accepted.share),
             percent(row.accepted.interval.low) + " to " + percent(row.accepted.interval.high),
             length(row.errors.mean_m), length(row.errors.deviation_m)});
    }
    fmt::print("{}", format_table(rows, std::string(table.keys.size(), '<') + "<>>>>>"));
    if (table.rows.size() > kMostRows) {
        fmt::print("and {} more rows\n", table.rows.size() - kMostRows);
    }
    if (std::ranges::count(table.rows, sweep::path::kRelayed, &sweep::Row::path) > 0) {
        fmt::print("In a relayed row, each accept is a relay that was missed.\n");
    }
}

void print_result(const SweepArguments& arguments, const sweep::Result& result) {
    const sweep::Table& table = *result.table;
    const double speed =
        result.cpu_s > 0 ? static_cast<double>(result.exchanges) / result.cpu_s : 0.0;
    if (arguments.json) {
        fmt::print("{}", json::ObjectText()
                             .text("kind", "sweep")
                             .text("sweep", table.sweep)
                             .text("file", arguments.out)
                             .count("points", table.points)
                             .count("rows", table.rows.size())
                             .count("batches_resumed", result.batches_resumed)
                             .count("calibrations", result.calibrations)
                             .count("exchanges", result.exchanges)
                             .number("exchanges_per_core_s", speed)
                             .line());
        return;
    }
    print_rows(table);
    fmt::print(
        "\n{} exchanges on virtual radios, at {:.0f} a second a core{}. The table is in {}\n",
        result.exchanges, speed,
        result.batches_resumed > 0 ? fmt::format(", after {} saved batches", result.batches_resumed)
                                   : "",
        arguments.out);
    if (arguments.keep_ranges) {
        fmt::print("Its ranges are in {}\n", sweep::ranges_file_of(arguments.out).string());
    }
}

int execute(const SweepArguments& arguments) {
    const sweep::Plan plan = plan_of(arguments);
    ProgressLine progress;
    const sweep::Job job{
        .out = arguments.out,
        .if_exists = check_output(arguments.out, arguments.force, {arguments.scenario.file}),
        .shard = sweep::parse_shard(arguments.shard),
        .threads = checked_count(
            "--threads",
            arguments.threads.value_or(std::max(1U, std::thread::hardware_concurrency())), 1, 4096),
        .progress = progress.callback()};
    const sweep::Result result = sweep::run_sweep(plan, job, interruption());
    progress.wipe();
    if (!result.table) {
        fmt::print(stderr, "Stopped. The same command goes on from {}\n",
                   sweep::journal_of(job.out).string());
        return kExitInterrupted;
    }
    print_result(arguments, result);
    return kExitDone;
}

}  // namespace

Command sweep_command() {
    const auto arguments = std::make_shared<SweepArguments>();
    const std::vector<Option> options = arguments->scenario.options_and(
        {{"--vary KEY=VALUES",
          "KEY=A,B,C or KEY=FROM:TO:STEP or KEY=log:FROM:TO:COUNT. KEY is any dotted key, or "
          "relay_ns, snr_db, tolerance_m, distance_m, sample_rate, reply_delay_ms, ppm, channel, "
          "protocol, range_m, ranging_chips or seed",
          &arguments->axes},
         {"--trials COUNT", "Decisions at each point (default: the scenario's rounds)",
          &arguments->trials},
         {"--out FILE", "The CSV file. A sweep that was stopped on its way there goes on",
          &arguments->out, true},
         {"--keep-ranges",
          "Also write every decision to NAME.ranges.csv, so that the report can draw false rejects "
          "against missed relays for any tolerance",
          &arguments->keep_ranges},
         {"--shard I/N", "Run only part I/N, for `securend merge`", &arguments->shard},
         {"--threads COUNT", "How many to run (default: one for each core)", &arguments->threads},
         {"--measurements COUNT", "Ranges in each calibration (default: 400)",
          &arguments->measurements},
         {"--false-reject SHARE", "For a tolerance from the calibration (default: 0.001)",
          &arguments->false_reject},
         {"--catch SHARE", "For the relay delays that are sure to be caught (default: 0.999)",
          &arguments->catch_probability},
         {"--force", "Overwrite the file, and discard another sweep's progress", &arguments->force},
         {"--json", "Print the summary as JSON", &arguments->json}});
    return {"sweep", "Measure rates over a grid of settings, on virtual radios",
            "securend sweep scenario.toml --vary snr_db=0,20 --vary distance_m=10:50:20 "
            "--trials 200 --out sweep.csv",
            options, [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
