// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"

#include <filesystem>

/// These functions turn results into HTML pages. They throw InputError for a file that they cannot
/// use.
namespace securend::report {

/// Tells a run's folder, a calibration of either kind and a sweep's table apart by their content.
Page report_on(const std::filesystem::path& path);

Page report_on_run(const std::filesystem::path& folder);
Page report_on_radio_calibration(const std::filesystem::path& file);
Page report_on_log_calibration(const std::filesystem::path& file);
Page report_on_sweep(const std::filesystem::path& file);

}  // namespace securend::report
