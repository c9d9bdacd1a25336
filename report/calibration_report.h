// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibration/radio_calibration.h"
#include "report/page.h"

namespace securend::report {

/// Its tables and figures, for its own page and for that of a run that used it.
void add_radio_calibration(const calibration::RadioCalibration& calibration, Page& page);

}  // namespace securend::report
