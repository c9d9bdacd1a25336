// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace securend::plot {

/// A map shows points on the ground and lines between them, at one scale in both directions.
struct Map {
    struct Point {
        double x_m = 0.0;
        double y_m = 0.0;
        std::string label;
        bool is_diamond = false;
    };

    /// Lines of one kind share a look and an entry in the legend.
    struct Lines {
        std::string label;
        std::string colour;
        double width_px = 1.0;
        /// This is the value of SVG's stroke-dasharray.
        std::string dashes = "none";
        /// Each line is given by the indices of its two points.
        std::vector<std::pair<std::size_t, std::size_t>> ends;
    };

    std::string title;
    std::vector<Point> points;
    std::vector<Lines> lines;
    std::string diamond_colour;
    bool has_scale = true;
};

std::string to_svg(const Map& map);

}  // namespace securend::plot
