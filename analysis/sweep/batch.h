// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/sweep/table.h"
#include "calibration/radio_calibration.h"
#include "controller/scenario/scenario.h"

#include <atomic>

namespace securend::sweep {

/// This counts the decisions about the pairs that have one kind of path.
struct Counts {
    /// The counts are indexed by protocol::Verdict.
    std::array<std::uint64_t, 3> verdicts{};
    std::map<std::string, std::uint64_t> reasons;
    /// The errors are whole micrometres, so that the journal gives them back exactly.
    std::vector<std::int64_t> errors_um;
    std::optional<std::vector<Range>> ranges;
};

/// A batch is the unit of work and of saved progress. Its result depends only on its two numbers.
struct Batch {
    /// Points and batches both count from 1.
    std::uint64_t point = 0;
    std::uint64_t number = 0;
    Rules rules;
    /// Each kind of path has its counts under its name.
    std::map<std::string, Counts> counts;
};

/// Runs the scenario's rounds, and fills in all of `batch` but its numbers and the calibration's
/// name. It returns false if it was stopped.
bool run_batch(const scenario::Scenario& scenario, const calibration::RadioCalibration& calibration,
               bool keeps_ranges, const std::atomic<bool>& stop, Batch& batch);

/// Makes the rows of one point from all its batches.
std::vector<Row> rows_of(const std::vector<Batch>& batches, const std::vector<std::string>& values);

}  // namespace securend::sweep
