// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/sweep/table.h"
#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"

#include <atomic>

namespace securend::sweep {

/// The decisions about the pairs with one kind of path.
struct Counts {
    /// By Verdict.
    std::array<std::uint64_t, 3> verdicts{};
    std::map<std::string, std::uint64_t> reasons;
    /// Whole numbers, so that a file gives them back exactly.
    std::vector<std::int64_t> errors_um;
};

/// The unit of work, and of saved progress. Its result depends on nothing but its numbers.
struct Batch {
    /// Both from 1.
    std::uint64_t point = 0;
    std::uint64_t number = 0;
    Rules rules;
    /// By path.
    std::map<std::string, Counts> counts;
};

/// Runs the scenario's rounds, and fills in all of `batch` but its numbers and the calibration's
/// name. False if it was stopped.
bool run_batch(const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
               const std::atomic<bool>& stop, Batch& batch);

/// The rows of one point, from all its batches.
std::vector<Row> rows_of(const std::vector<Batch>& batches, const std::vector<std::string>& values);

}  // namespace securend::sweep
