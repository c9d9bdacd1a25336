// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/run-folder/run_reader.h"

/// A run's decisions as CSV, for spreadsheets and scripts. No number is rounded, and a cell is
/// empty where nothing is known.
namespace securend::report {

std::string decision_table_header();
std::string decision_table_row(const results::StoredDecision& stored);

}  // namespace securend::report
