// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/sweep/table.h"
#include "common/atomic_file.h"

/// The file beside a sweep's table that holds every decision. All that reads throws InputError.
namespace securend::sweep {

/// The file of this many ranges is about as large as a table may be.
inline constexpr std::uint64_t kMostKeptRanges = 2'000'000;

/// Gives "sweep.ranges.csv" for "sweep.csv".
std::filesystem::path ranges_file_of(std::filesystem::path table_file);
bool is_ranges_file(const std::filesystem::path& file);

/// Writes the table, and before it the file of its ranges if it has any.
void write_table(const Table& table, const std::filesystem::path& file, IfExists if_exists);

/// Gives each row its ranges. A file that is missing, or left over from another sweep, gives none.
void read_ranges(const std::filesystem::path& file, Table& table);

/// Gives the share of the row's decisions that each of the tolerances would accept.
std::vector<double> accepted_shares(const Row& row, const std::vector<double>& tolerances_m);

}  // namespace securend::sweep
