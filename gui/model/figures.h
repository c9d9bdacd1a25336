// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"
#include "gui/model/session.h"

namespace securend::gui {

/// Plots the pair in focus over the last rounds of a live run, or over all the rounds of any other.
Figure flight_figure(const Session& session);

/// Counts the pair's distances under the setting at the cursor.
Figure flight_histogram(const Session& session);

Figure frames_figure(const Session& session);
Figure correlation_figure(const Session& session);

Figure spectrum_figure(const Session& session, std::size_t radio);
Figure level_figure(const Session& session, std::size_t radio);

/// A trade weighs a calibration's errors against those of a relay that adds `excess_m` to each.
struct Trade {
    const calibration::MethodCalibration& method;
    double tolerance_m = 0.0;
    double excess_m = 0.0;

    /// The scale for ε ends here.
    double largest_tolerance_m() const;
    calibration::TradePoint point() const;
};

Figure error_histogram(const Trade& trade);
Figure rates_figure(const Trade& trade);
Figure trade_figure(const Trade& trade);

}  // namespace securend::gui
