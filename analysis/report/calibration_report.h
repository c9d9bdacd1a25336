// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"
#include "calibration/radio_calibration.h"

namespace securend::report {

/// Plots the share of relays caught against their delay. The calibration must hold the method.
plot::Figure catch_rate_figure(const calibration::RadioCalibration& calibration,
                               const calibration::CaughtRelay& caught);

/// Adds the calibration's tables and figures, to its own page or to that of a run that used it.
void add_radio_calibration(const calibration::RadioCalibration& calibration, Page& page);

}  // namespace securend::report
