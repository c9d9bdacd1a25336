// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/history.h"

#include <span>

namespace securend::gui {

struct Range {
    scenario::Position from_m{};
    double distance_m = 0.0;
    double sigma_m = 0.0;
};

/// A fit is a place on the map, and the ellipse that holds the true place 95 times in 100.
struct PositionFit {
    double x_m = 0.0;
    double y_m = 0.0;
    /// This is half the long axis.
    double major_m = 0.0;
    double minor_m = 0.0;
    /// The long axis is turned this far from x towards y.
    double angle_rad = 0.0;
};

/// Finds the weighted least-squares position at a known height. Ranges that disagree by more than
/// their errors widen the ellipse. It gives nothing for fewer than three ranges, or for ranges from
/// one line, which leave a mirror image.
std::optional<PositionFit> fit_position(std::span<const Range> ranges, double height_m);

/// Fits the latest distances that the other nodes measured to `node`, whatever their verdicts.
std::optional<PositionFit> implied_position(const History& history,
                                            const std::map<Pair, History::Id>& latest,
                                            std::size_t node);

}  // namespace securend::gui
