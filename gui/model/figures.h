// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"
#include "gui/model/session.h"

namespace securend::gui {

/// The pair in focus over the rounds: the last few of a live run, and all of any other.
Figure flight_figure(const Session& session);

/// The pair's distances under the setting at the cursor.
Figure flight_histogram(const Session& session);

Figure frames_figure(const Session& session);
Figure correlation_figure(const Session& session);

Figure spectrum_figure(const Session& session, std::size_t radio);
Figure level_figure(const Session& session, std::size_t radio);

/// A calibration's errors, and a relay that adds `excess_m` to each.
struct Trade {
    const calibration::MethodCalibration& method;
    double tolerance_m = 0.0;
    double excess_m = 0.0;

    /// The end of the scale for ε.
    double largest_tolerance_m() const;
    calibration::TradePoint point() const;
};

Figure error_histogram(const Trade& trade);
Figure rates_figure(const Trade& trade);
Figure trade_figure(const Trade& trade);

}  // namespace securend::gui
