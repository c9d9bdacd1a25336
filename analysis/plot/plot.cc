// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/plot/plot.h"

#include "analysis/plot/plot_axis.h"
#include "analysis/plot/svg_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace securend::plot {
namespace {

constexpr int kHeightPx = 400;
constexpr double kRowPx = 17;
constexpr double kEdgePx = 10;
constexpr double kSwatchPx = 28;

// These are Okabe and Ito's colours, without the yellow that is lost on white. The three lists
// differ in length, so that series stay distinct after the colours run out.
constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                              "#E69F00", "#56B4E9", "#000000"};
constexpr std::array kDashes{"none", "7 3", "2 2.5", "8 3 2 3", "12 4", "6 2 2 2 2 2"};
constexpr std::array kMarkers{"m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0z", "m-3-3h6v6h-6z",
                              "m0-4.2l3.9 6.8h-7.8z", "m0-4.2l4.2 4.2l-4.2 4.2l-4.2-4.2z",
                              "m0 4.2l3.9-6.8h-7.8z"};

double markup_width_px(std::string_view markup) {
    const std::size_t tag = markup.find('<');
    return width_px_of(markup.substr(0, tag)) + (tag == std::string_view::npos ? 0 : 16);
}

void check_lengths(const Series& series) {
    const std::size_t extra = series.style == Style::histogram && !series.x.empty() ? 1 : 0;
    if (series.x.size() != series.y.size() + extra || series.low.size() != series.high.size() ||
        (!series.low.empty() && series.low.size() != series.y.size())) {
        throw std::invalid_argument("the vectors of series '" + series.label +
                                    "' differ in length");
    }
}

Ruler ruler_for(const Figure& figure, On axis) {
    Axis limits = axis == On::x ? figure.x : figure.y;
    std::vector<double> values;
    for (const Series& series : figure.series) {
        check_lengths(series);
        for (const auto* part : axis == On::x ? std::vector{&series.x}
                                              : std::vector{&series.y, &series.low, &series.high}) {
            values.insert(values.end(), part->begin(), part->end());
        }
        if (axis == On::y && series.style == Style::histogram && !limits.min &&
            limits.scale == Scale::linear) {
            limits.min = 0;
        }
    }
    for (const ReferenceLine& line : figure.lines) {
        if (line.axis == axis) {
            values.push_back(line.at);
        }
    }
    for (const ShadedRange& range : figure.ranges) {
        if (range.axis == axis) {
            values.insert(values.end(), {range.from, range.to});
        }
    }
    return {limits, values, std::max(5, axis == On::x ? kWidthPx / 70 : kHeightPx / 50)};
}

bool has_markers(const Series& series) {
    return series.style == Style::scatter || series.style == Style::line_and_markers;
}

class Drawing {
public:
    explicit Drawing(const Figure& figure)
        : figure_(figure), x_(ruler_for(figure, On::x)), y_(ruler_for(figure, On::y)) {}

    std::string svg() && {
        place_sideways();
        top_ = kEdgePx;
        if (!figure_.title.empty()) {
            text((left_ + right_) / 2, top_ + 12, shortened(figure_.title, (right_ - left_) / 1.1),
                 R"(text-anchor="middle" font-size="14" font-weight="bold")");
            top_ += 24;
        }
        draw_legend();
        draw_upright_labels();
        bottom_ = std::max(kHeightPx - 48.0, top_ + kHeightPx / 2.0);
        y_.place(bottom_, top_);

        draw_axes();
        // A nested viewport clips without an id, which could clash inside a page.
        add(R"(<svg x="{0:.1f}" y="{1:.1f}" width="{2:.1f}" height="{3:.1f}" )"
            R"(viewBox="{0:.1f} {1:.1f} {2:.1f} {3:.1f}" overflow="hidden">)",
            left_, top_, right_ - left_, bottom_ - top_);
        draw_references();
        for (std::size_t i = 0; i < figure_.series.size(); ++i) {
            draw_series(figure_.series[i], i);
        }
        add("</svg>");
        for (std::size_t i = 0; i < figure_.series.size(); ++i) {
            draw_markers(figure_.series[i], i);
        }
        draw_level_labels();
        return svg_element(bottom_ + 48, figure_.title.empty() ? figure_.y.label : figure_.title,
                           body_);
    }

private:
    template <typename... Values>
    void add(fmt::format_string<Values...> format, Values&&... values) {
        body_ += fmt::format(format, std::forward<Values>(values)...) + '\n';
    }

    void text(double x, double y, std::string_view words, std::string_view attributes = "") {
        add(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes, escaped(words));
    }

    void stroke(std::string_view path, std::size_t look, bool dashed, double width_px) {
        add(R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}" )"
            R"(stroke-linejoin="round"/>)",
            path, kColours[look % kColours.size()], width_px,
            kDashes[dashed ? look % kDashes.size() : 0]);
    }

    void fill(std::string_view path, std::size_t look, double opacity) {
        add(R"(<path d="{}" fill="{}" fill-opacity="{}"/>)", path, kColours[look % kColours.size()],
            opacity);
    }

    static std::string marker(double x, double y, std::size_t look) {
        return fmt::format("M{:.1f} {:.1f}{}", x, y, kMarkers[look % kMarkers.size()]);
    }

    std::string point(char command, double x, double y) const {
        return fmt::format("{}{:.1f} {:.1f}", command, x_.pixel(x), y_.pixel(y));
    }

    void place_sideways() {
        double widest = 0;
        for (const Tick& tick : y_.ticks()) {
            widest = std::max(widest, markup_width_px(tick.markup));
        }
        left_ = kEdgePx + kRowPx + widest + 12;
        right_ = std::max(kWidthPx - 24.0, left_ + 50);
        x_.place(left_, right_);
    }

    /// The legend goes above the plot, where it can cover nothing.
    void draw_legend() {
        double x = left_;
        for (std::size_t look = 0; look < figure_.series.size(); ++look) {
            const Series& series = figure_.series[look];
            if (series.label.empty()) {
                continue;
            }
            const std::string label = shortened(series.label, right_ - left_ - kSwatchPx - 6);
            const double width = kSwatchPx + 6 + width_px_of(label);
            if (x > left_ && x + width > right_) {
                x = left_;
                top_ += kRowPx;
            }
            const double y = top_ + 8;
            if (series.style == Style::histogram) {
                const auto box =
                    fmt::format("M{:.1f} {:.1f}h{}v10h-{}z", x, y - 5, kSwatchPx, kSwatchPx);
                fill(box, look, 0.3);
                stroke(box, look, true, 1.2);
            } else if (series.style != Style::scatter) {
                stroke(fmt::format("M{:.1f} {:.1f}h{}", x, y, kSwatchPx), look, true, 1.8);
            }
            if (has_markers(series)) {
                fill(marker(x + kSwatchPx / 2, y, look), look, 1);
            }
            text(x + kSwatchPx + 6, y + 4, label);
            x += width + 12;
        }
        top_ += x > left_ ? kRowPx + 5 : 0;
    }

    /// Labels of upright marks stand above the plot too, in as many rows as keep them apart.
    void draw_upright_labels() {
        std::vector<std::pair<double, std::string>> labels;
        for (const ReferenceLine& line : figure_.lines) {
            if (line.axis == On::x && x_.covers(line.at) && !line.label.empty()) {
                labels.emplace_back(x_.pixel(line.at), line.label);
            }
        }
        for (const ShadedRange& range : figure_.ranges) {
            const auto [from, to] = pixels_of(range);
            if (range.axis == On::x && to > from && !range.label.empty()) {
                labels.emplace_back((from + to) / 2, range.label);
            }
        }
        std::ranges::sort(labels);
        std::vector<double> row_ends;
        for (const auto& [at, words] : labels) {
            const std::string label = shortened(words, right_ - left_);
            const double half = width_px_of(label) / 2 * 11 / kFontPx;
            const double centre = std::min(std::max(at, half + 2), kWidthPx - half - 2);
            auto row = std::ranges::find_if(row_ends, [&](double e) { return e < centre - half; });
            if (row == row_ends.end()) {
                row = row_ends.insert(row, 0);
            }
            *row = centre + half + 4;
            text(centre, top_ + 10 + 14.0 * static_cast<double>(row - row_ends.begin()), label,
                 R"(text-anchor="middle" font-size="11" fill="#555")");
        }
        top_ += 14.0 * static_cast<double>(row_ends.size()) + 1;
    }

    void draw_level_labels() {
        std::vector<std::pair<double, std::string>> labels;
        for (const ReferenceLine& line : figure_.lines) {
            if (line.axis == On::y && y_.covers(line.at) && !line.label.empty()) {
                labels.emplace_back(y_.pixel(line.at) - 4, line.label);
            }
        }
        for (const ShadedRange& range : figure_.ranges) {
            const auto [from, to] = pixels_of(range);
            if (range.axis == On::y && to > from && !range.label.empty()) {
                labels.emplace_back(from + 13, range.label);
            }
        }
        std::ranges::sort(labels);
        double previous = top_;
        for (const auto& [at, words] : labels) {
            previous =
                at < top_ + 12 ? std::max(at + 17, previous + 13) : std::max(at, previous + 13);
            const std::string label = shortened(words, right_ - left_ - 12);
            text(right_ - 6, previous, label,
                 R"(text-anchor="end" font-size="11" fill="#fff" stroke="#fff" stroke-width="3" )"
                 R"(stroke-linejoin="round" opacity="0.8" aria-hidden="true")");
            text(right_ - 6, previous, label, R"(text-anchor="end" font-size="11" fill="#555")");
        }
    }

    /// Gives the visible part of a range, with the smaller pixel first.
    std::pair<double, double> pixels_of(const ShadedRange& range) const {
        if (std::isnan(range.from) || std::isnan(range.to)) {
            return {0, 0};
        }
        const auto visible = [&](double value) {
            return range.axis == On::x ? std::clamp(x_.pixel(value), left_, right_)
                                       : std::min(std::max(y_.pixel(value), top_), bottom_);
        };
        return std::minmax({visible(range.from), visible(range.to)});
    }

    void draw_axes() {
        std::string grid;
        std::string ticks;
        for (const Tick& tick : x_.ticks()) {
            const double x = x_.pixel(tick.value);
            ticks += fmt::format("M{:.1f} {:.1f}v{}", x, bottom_, tick.markup.empty() ? 2.5 : 5);
            if (!tick.markup.empty()) {
                grid += fmt::format("M{:.1f} {:.1f}V{:.1f}", x, bottom_, top_);
                add(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle">{}</text>)", x,
                    bottom_ + 19, tick.markup);
            }
        }
        for (const Tick& tick : y_.ticks()) {
            const double y = y_.pixel(tick.value);
            ticks += fmt::format("M{:.1f} {:.1f}h-{}", left_, y, tick.markup.empty() ? 2.5 : 5);
            if (!tick.markup.empty()) {
                grid += fmt::format("M{:.1f} {:.1f}H{:.1f}", left_, y, right_);
                add(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="end">{}</text>)", left_ - 8, y + 4,
                    tick.markup);
            }
        }
        add(R"(<path d="{}" fill="none" stroke="#e6e6e6"/>)", grid);
        add(R"(<path d="{0}M{1:.1f} {2:.1f}H{3:.1f}V{4:.1f}H{1:.1f}z" fill="none" stroke="#444"/>)",
            ticks, left_, top_, right_, bottom_);
        text((left_ + right_) / 2, bottom_ + 39, shortened(figure_.x.label, right_ - left_),
             R"(text-anchor="middle" font-size="13")");
        text(-(top_ + bottom_) / 2, kEdgePx + 10, shortened(figure_.y.label, bottom_ - top_ + 80),
             R"svg(text-anchor="middle" font-size="13" transform="rotate(-90)")svg");
        if (std::ranges::all_of(figure_.series, [&](const Series& series) {
                return std::ranges::none_of(series.y, [](double y) { return std::isfinite(y); });
            })) {
            text((left_ + right_) / 2, (top_ + bottom_) / 2, "no data", R"(text-anchor="middle")");
        }
    }

    std::string across(On axis, double from_px, double to_px) const {
        return axis == On::x
                   ? fmt::format("M{:.1f} {:.1f}V{:.1f}H{:.1f}", from_px, top_, bottom_, to_px)
                   : fmt::format("M{:.1f} {:.1f}H{:.1f}V{:.1f}", left_, from_px, right_, to_px);
    }

    void draw_references() {
        for (const ShadedRange& range : figure_.ranges) {
            const auto [from, to] = pixels_of(range);
            add(R"(<path d="{}{}{:.1f}z" fill="#777" fill-opacity="0.13"/>)",
                across(range.axis, from, to), range.axis == On::x ? 'V' : 'H',
                range.axis == On::x ? top_ : left_);
        }
        for (const ReferenceLine& line : figure_.lines) {
            const Ruler& ruler = line.axis == On::x ? x_ : y_;
            if (ruler.covers(line.at)) {
                add(R"(<path d="{}" fill="none" stroke="#555" stroke-dasharray="4 3"/>)",
                    across(line.axis, ruler.pixel(line.at), ruler.pixel(line.at)));
            }
        }
    }

    void draw_series(const Series& series, std::size_t look) {
        draw_error_bars(series, look);
        std::string path;
        if (series.style == Style::histogram) {
            for (std::size_t i = 0; i < series.y.size(); ++i) {
                if (x_.can_show(series.x[i]) && x_.can_show(series.x[i + 1])) {
                    const double height = y_.can_show(series.y[i]) ? series.y[i] : 0;
                    path += path.empty() ? point('M', series.x[i], 0) : "";
                    path += point('L', series.x[i], height) + point('L', series.x[i + 1], height);
                }
            }
            path += path.empty() ? "" : fmt::format("V{:.1f}", y_.pixel(0));
            fill(path, look, 0.3);
            stroke(path, look, true, 1.2);
        } else if (series.style != Style::scatter) {
            bool pen_down = false;
            for (std::size_t i = 0; i < series.y.size(); ++i) {
                const bool shown = x_.can_show(series.x[i]) && y_.can_show(series.y[i]);
                path += shown ? point(pen_down ? 'L' : 'M', series.x[i], series.y[i]) : "";
                pen_down = shown;
            }
            stroke(path, look, true, 1.8);
        }
    }

    void draw_error_bars(const Series& series, std::size_t look) {
        std::string path;
        for (std::size_t i = 0; i < series.low.size(); ++i) {
            const double x = series.style == Style::histogram ? (series.x[i] + series.x[i + 1]) / 2
                                                              : series.x[i];
            if (x_.can_show(x) && !std::isnan(series.low[i]) && !std::isnan(series.high[i])) {
                path += point('M', x, series.low[i]) + "m-3 0h6m-3 0" +
                        point('L', x, series.high[i]) + "m-3 0h6";
            }
        }
        if (!path.empty()) {
            stroke(path, look, false, 1);
        }
    }

    /// Markers are not clipped, so that one on the frame stays whole.
    void draw_markers(const Series& series, std::size_t look) {
        const auto shown = [&](std::size_t i) {
            return i < series.y.size() && x_.can_show(series.x[i]) && y_.can_show(series.y[i]);
        };
        std::string path;
        for (std::size_t i = 0; i < series.y.size() && series.style != Style::histogram; ++i) {
            const bool alone = !shown(i - 1) && !shown(i + 1);
            if ((has_markers(series) || alone) && x_.covers(series.x[i]) &&
                y_.covers(series.y[i])) {
                path += marker(x_.pixel(series.x[i]), y_.pixel(series.y[i]), look);
            }
        }
        if (!path.empty()) {
            fill(path, look, series.y.size() > 100 ? 0.6 : 1);
        }
    }

    const Figure& figure_;
    Ruler x_;
    Ruler y_;
    double left_ = 0;
    double right_ = 0;
    double top_ = 0;
    double bottom_ = 0;
    std::string body_;
};

}  // namespace

std::string to_svg(const Figure& figure) {
    return Drawing(figure).svg();
}

}  // namespace securend::plot
