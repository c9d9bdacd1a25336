// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/run-folder/run_records.h"

/// The lines of decisions.jsonl, events.jsonl and setting.jsonl, which docs/files.md
/// describes. Each text ends with a line end.
namespace securend::results {

std::string to_json_line(const protocol::Decision& decision);

/// Throws InputError, which names `file` and `line`.
protocol::Decision decision_from_json(std::string_view text, const std::string& file,
                                      std::size_t line);

/// Only the audit reads these two, with a reader of its own. They are in trace_records.cc.
std::string to_json_line(const controller::TraceEvent& event);
std::string to_json_line(const controller::TraceSetting& setting);

}  // namespace securend::results

namespace securend::controller {
using results::decision_from_json;
using results::to_json_line;
}  // namespace securend::controller
