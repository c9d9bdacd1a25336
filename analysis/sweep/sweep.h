// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/sweep/grid.h"
#include "analysis/sweep/table.h"
#include "common/atomic_file.h"
#include "controller/experiment/radio_calibrator.h"

namespace securend::sweep {

/// A plan holds everything that the results depend on.
struct Plan {
    Grid grid;
    /// Each point makes at least this many decisions. By default it runs the scenario's rounds.
    std::optional<std::uint64_t> decisions;
    /// This plan calibrates the points whose scenario names no calibration.
    controller::CalibrationPlan calibration;
    std::string version;
    /// Every decision is also written to a second file.
    bool keeps_ranges = false;
};

/// A job says how and where the plan is run. It changes no row.
struct Job {
    std::filesystem::path out;
    IfExists if_exists = IfExists::refuse;
    Shard shard;
    std::size_t threads = 1;
    /// Only one thread at a time calls it.
    controller::Progress progress = [](const std::string&, double) {};
};

struct Result {
    /// There is no table if the sweep was stopped.
    std::optional<Table> table;
    std::size_t batches_resumed = 0;
    std::size_t calibrations = 0;
    /// These two leave out calibrations, and what was resumed.
    std::uint64_t exchanges = 0;
    double cpu_s = 0.0;
};

/// Names the file that keeps the progress until `out` is written.
std::filesystem::path journal_of(const std::filesystem::path& out);

/// Runs what is left of the sweep, and writes its CSV file. Throws InputError for a fault at any
/// point before it runs the first.
Result run_sweep(const Plan& plan, const Job& job, const std::atomic<bool>& stop);

}  // namespace securend::sweep
