// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/plot/plot.h"

namespace securend::plot {

struct Tick {
    double value = 0;
    /// This is SVG text. A minor tick has none.
    std::string markup;
};

/// A ruler is an axis whose limits are settled. It turns values into pixels.
class Ruler {
public:
    /// Covers those of `values` that the scale can show, with about `tick_count` labels.
    Ruler(const Axis& axis, std::span<const double> values, int tick_count);

    void place(double from_px, double to_px);
    bool can_show(double value) const;
    bool covers(double value) const;
    /// Values far outside the limits, or below a log scale, land a bounded way off the plot.
    double pixel(double value) const;
    const std::vector<Tick>& ticks() const { return ticks_; }

private:
    double warped(double value) const;
    void add_linear_ticks(double low, double high, int tick_count);
    void add_log_ticks(int tick_count);

    bool log_;
    // On a log scale, both limits are logarithms.
    double low_ = 0;
    double high_ = 1;
    double from_px_ = 0;
    double to_px_ = 1;
    std::vector<Tick> ticks_;
};

}  // namespace securend::plot
