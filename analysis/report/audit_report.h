// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/audit.h"
#include "analysis/report/page.h"

namespace securend::report {

/// Audits the run and adds the verdict. If the run cannot be audited, it says why and gives
/// nothing.
std::optional<audit::Report> add_audit_verdict(const std::filesystem::path& run_folder, Page& page);

/// Adds the findings and the table of rules.
void add_audit_details(const audit::Report& report, Page& page);

}  // namespace securend::report
