// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"
#include "calibration/radio_calibration.h"

namespace securend::report {

/// The share of relays caught against their delay. The calibration must hold the method.
plot::Figure catch_rate_figure(const calibration::RadioCalibration& calibration,
                               const calibration::CaughtRelay& caught);

/// Its tables and figures, for its own page and for that of a run that used it.
void add_radio_calibration(const calibration::RadioCalibration& calibration, Page& page);

}  // namespace securend::report
