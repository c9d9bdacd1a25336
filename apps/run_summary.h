// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/json_text.h"
#include "controller/experiment/experiment.h"

/// What is printed once a run has ended.
namespace securend::apps {

void print_guarantee(const controller::Guarantee& guarantee, std::string_view indent = "");
void print_guarantees(const controller::RunSummary& summary);
void print_summary(const controller::RunSummary& summary);

/// Prints the text of a run.json, with the members of `more` after its own.
void print_run_json(std::string_view run_json, const json::ObjectText& more);

}  // namespace securend::apps
