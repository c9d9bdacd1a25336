// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

/// This library draws figures as SVG, for HTML reports and for papers.
namespace securend::plot {

enum class Scale { linear, log };

struct Axis {
    std::string label;
    Scale scale = Scale::linear;
    /// A limit that is left out follows from the data.
    std::optional<double> min;
    std::optional<double> max;
};

enum class Style {
    line,
    scatter,
    line_and_markers,
    histogram,  ///< x holds the bins' edges, so it is one longer than y.
};

/// A point that is not finite, or not positive on a log axis, leaves a gap. Its error bar is
/// still drawn, so a rate of zero shows its upper limit.
struct Series {
    /// An empty label keeps the series out of the legend.
    std::string label;
    Style style = Style::line;
    std::vector<double> x;
    std::vector<double> y;
    /// With `high`, it gives an error bar at each point. Both may be empty.
    std::vector<double> low;
    std::vector<double> high;
};

/// A mark's values lie on this axis, so `x` gives an upright line.
enum class On { x, y };

struct ReferenceLine {
    On axis = On::x;
    double at = 0;
    std::string label;
};

/// Either end of the range may be infinite.
struct ShadedRange {
    On axis = On::x;
    double from = 0;
    double to = 0;
    std::string label;
};

struct Figure {
    std::string title;
    Axis x;
    Axis y;
    std::vector<Series> series;
    std::vector<ReferenceLine> lines;
    std::vector<ShadedRange> ranges;
};

/// Gives one <svg> element with no ids, scripts or links, which serves as a file or as part of an
/// HTML page. Throws std::invalid_argument when the vectors of a series differ in length.
std::string to_svg(const Figure& figure);

/// Counts the finite `values` in equal bins. With `bins` at 0, their number follows from the data.
Series histogram(std::string label, std::span<const double> values, std::size_t bins = 0);

/// Makes UTF-8 text safe for the content and the attributes of XML and HTML.
std::string escaped(std::string_view text);

}  // namespace securend::plot
