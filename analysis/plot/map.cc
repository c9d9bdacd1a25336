// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/plot/map.h"

#include "analysis/plot/plot.h"
#include "analysis/plot/svg_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace securend::plot {
namespace {

class MapDrawing {
public:
    explicit MapDrawing(const Map& map) : map_(map) {
        const auto [west, east] = std::ranges::minmax(map.points, {}, &Map::Point::x_m);
        const auto [south, north] = std::ranges::minmax(map.points, {}, &Map::Point::y_m);
        pixels_per_m_ = std::min((kWidthPx - 2 * kMarginPx) / std::max(east.x_m - west.x_m, 0.1),
                                 kMostGroundPx / std::max(north.y_m - south.y_m, 0.1));
        middle_x_m_ = (west.x_m + east.x_m) / 2;
        north_m_ = north.y_m;
        height_px_ = kTopPx + (north.y_m - south.y_m) * pixels_per_m_ + kMarginPx + 14;
    }

    std::string svg() && {
        body_ += fmt::format(
            R"(<text x="{}" y="22" text-anchor="middle" font-size="14" font-weight="bold">{}</text>)",
            kWidthPx / 2, escaped(shortened(map_.title, kWidthPx / 1.2)));
        draw_lines();
        draw_points();
        if (map_.has_scale) {
            draw_scale();
        }
        return svg_element(height_px_, map_.title, body_);
    }

private:
    static constexpr double kMarginPx = 44;
    static constexpr double kTopPx = 84;
    static constexpr double kMostGroundPx = 380;

    double x_px(const Map::Point& point) const {
        return kWidthPx / 2.0 + (point.x_m - middle_x_m_) * pixels_per_m_;
    }
    double y_px(const Map::Point& point) const {
        return kTopPx + (north_m_ - point.y_m) * pixels_per_m_;
    }

    void draw_lines() {
        double legend_px = kMarginPx;
        for (const Map::Lines& lines : map_.lines) {
            std::string path = fmt::format("M{:.1f} 44h26", legend_px);
            for (const auto& [one, other] : lines.ends) {
                const Map::Point& from = map_.points.at(one);
                const Map::Point& to = map_.points.at(other);
                path += fmt::format("M{:.1f} {:.1f}L{:.1f} {:.1f}", x_px(from), y_px(from),
                                    x_px(to), y_px(to));
            }
            body_ += fmt::format(
                R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>)"
                R"(<text x="{:.1f}" y="48">{}</text>)",
                path, lines.colour, lines.width_px, lines.dashes, legend_px + 31,
                escaped(lines.label));
            legend_px += 45 + width_px_of(lines.label);
        }
    }

    void draw_points() {
        for (const bool diamonds : {true, false}) {
            for (const Map::Point& point : map_.points) {
                if (point.is_diamond == diamonds) {
                    body_ += diamonds
                                 ? fmt::format(
                                       R"(<path d="M{:.1f} {:.1f}m0-7l7 7l-7 7l-7-7z" fill="{}"/>)",
                                       x_px(point), y_px(point), map_.diamond_colour)
                                 : fmt::format(
                                       R"(<circle cx="{:.1f}" cy="{:.1f}" r="4.5" stroke="#fff"/>)",
                                       x_px(point), y_px(point));
                }
            }
        }
        for (const Map::Point& point : map_.points) {
            draw_label(point);
        }
    }

    /// A diamond's label goes above it and any other below. It is left out if it would cover one.
    void draw_label(const Map::Point& point) {
        const std::string label = shortened(point.label, 140);
        const double half_px = width_px_of(label) / 2;
        const double x = std::clamp(x_px(point), half_px + 2, kWidthPx - half_px - 2);
        const double y = y_px(point) + (point.is_diamond ? -11 : 18);
        if (std::ranges::any_of(labels_, [&](const auto& other) {
                return std::abs(other[0] - x) < other[2] + half_px &&
                       std::abs(other[1] - y) < kFontPx;
            })) {
            return;
        }
        labels_.push_back({x, y, half_px});
        body_ += fmt::format(
            R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle" stroke="#fff" stroke-width="3" )"
            R"(stroke-linejoin="round" paint-order="stroke">{}</text>)",
            x, y, escaped(label));
    }

    void draw_scale() {
        const double decade_m = std::pow(10.0, std::floor(std::log10(120 / pixels_per_m_)));
        const double decade_px = decade_m * pixels_per_m_;
        const double factor = decade_px < 24 ? 5 : decade_px < 60 ? 2 : 1;
        body_ +=
            fmt::format(R"(<path d="M{0} {1:.1f}v4h{2:.1f}v-4" fill="none" stroke="#555"/>)"
                        R"(<text x="{3:.1f}" y="{4:.1f}" fill="#555">{5:g} m</text>)",
                        kMarginPx, height_px_ - 16, factor * decade_px,
                        kMarginPx + factor * decade_px + 6, height_px_ - 10, factor * decade_m);
    }

    const Map& map_;
    double pixels_per_m_ = 1.0;
    double middle_x_m_ = 0.0;
    double north_m_ = 0.0;
    double height_px_ = 0.0;
    /// Each label that was drawn has its middle, its baseline and half its width.
    std::vector<std::array<double, 3>> labels_;
    std::string body_;
};

}  // namespace

std::string to_svg(const Map& map) {
    return MapDrawing(map).svg();
}

}  // namespace securend::plot
