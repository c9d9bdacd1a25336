// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/json_text.h"
#include "controller/experiment/experiment.h"

/// These functions print the summary once a run has ended.
namespace securend::apps {

void print_guarantee(const controller::Guarantee& guarantee, std::string_view indent = "");
void print_guarantees(const controller::RunSummary& summary);
/// A large network is summed up from the run's `folder`.
void print_summary(const controller::RunSummary& summary, const std::filesystem::path& folder);

/// Prints the text of a run.json, with the members of `more` after its own.
void print_run_json(std::string_view run_json, const json::ObjectText& more);

}  // namespace securend::apps
