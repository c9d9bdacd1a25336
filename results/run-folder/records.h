// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/experiment/experiment.h"

/// The JSON in a run folder. docs/files.md describes it. Each text ends with a line end.
namespace securend::controller {

std::string to_json_line(const protocol::Decision& decision);
std::string to_json_line(const Stage& stage);
std::string to_json_line(const Guarantee& guarantee);

/// What the audit reads. These three are in trace_records.cc.
std::string to_json_line(const TraceEvent& event);
std::string to_json_line(const TraceSetting& setting);
std::string to_json_line(const ClockTruth& truth);

/// `summary` is null while the run goes on.
std::string to_json(const RunStart& start, const std::map<std::string, std::string>& versions,
                    const RunSummary* summary);

/// Throws InputError, naming `file` and `line`.
protocol::Decision decision_from_json(std::string_view text, const std::string& file,
                                      std::size_t line);

/// The guarantee in a line of stages.jsonl, without its conditions. An earlier release stored only
/// the figure for relays that forward. Throws InputError.
Guarantee guarantee_in_stage(std::string_view text, const std::string& file, std::size_t line);

}  // namespace securend::controller
