// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"
#include "calibration/radio_calibration.h"

namespace securend::report {

/// Draws the radios' frequency responses and the trade of the shape check, if they were measured.
void add_responses(const calibration::RadioCalibration& calibration, Page& page);

}  // namespace securend::report
