// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"

#include <filesystem>

namespace securend::report {

/// The verdict and findings of `securend audit`, or why the run cannot be audited.
void add_audit(const std::filesystem::path& run_folder, Page& page);

}  // namespace securend::report
