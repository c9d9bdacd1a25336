// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"
#include "calibration/radio_calibration.h"

namespace securend::report {

/// Adds the site's band, its validation and its pooled errors. The calibration must have a site.
void add_site(const calibration::RadioCalibration& calibration, Page& page);

/// Adds a figure and a table of each placement's errors, for surveys and logs alike.
void add_placements(const std::vector<calibration::PlacementSummary>& placements,
                    calibration::Band band, Page& page);

}  // namespace securend::report
