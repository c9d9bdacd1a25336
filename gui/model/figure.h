// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/words.h"

#include <limits>

namespace securend::gui {

/// An ink names a colour by its job, and the theme chooses the colour.
enum class Ink { text, faint, accent, relay, accepted, rejected, silent, no_result, fooled };

constexpr Ink ink_of(Mark mark) {
    return static_cast<Ink>(static_cast<int>(Ink::accepted) + static_cast<int>(mark));
}

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// A figure says what a plot shows, apart from how it is drawn.
struct Figure {
    struct Axis {
        std::string label;
        double low = 0.0;
        double high = 1.0;
        bool whole_numbers = false;
        /// If there are any names, they label the axis in place of numbers.
        std::vector<std::pair<double, std::string>> names;
    };

    struct Series {
        enum class Style { line, area, dotted_line, points, big_points, bars };

        Style style = Style::line;
        Ink ink = Ink::accent;
        /// A series that has a name appears in the legend.
        std::string name;
        std::vector<double> x;
        std::vector<double> y;

        void add(double at_x, double at_y) {
            x.push_back(at_x);
            y.push_back(at_y);
        }
    };

    /// A region shades what the protocol accepts. Its edges may be infinite.
    struct Region {
        double left = 0.0;
        double right = 0.0;
        double bottom = 0.0;
        double top = 0.0;
    };

    /// A rule is a vertical line.
    struct Rule {
        double x = 0.0;
        std::string label;
        Ink ink = Ink::faint;
    };

    /// A label is text just above or below a point.
    struct Label {
        double x = 0.0;
        double y = 0.0;
        std::string text;
        bool below = false;
    };

    std::string title;
    Axis x;
    Axis y;
    /// A second scale on the right shows y times `right_per_y`.
    std::string right_label;
    double right_per_y = 0.0;
    std::vector<Series> series;
    std::vector<Region> regions;
    std::vector<Rule> rules;
    std::vector<Label> labels;
    /// If there is a placeholder, it is shown in place of everything else.
    std::string placeholder;
};

}  // namespace securend::gui
