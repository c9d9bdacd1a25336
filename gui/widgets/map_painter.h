// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/session.h"

#include <QRectF>

class QPainter;

namespace securend::gui {

/// Which part of the ground is on screen. North is up, and the scale is the same both ways.
struct MapFrame {
    QRectF screen;
    QPointF centre_m;
    double pixels_per_m = 1.0;
    /// The size of type and symbols, in pixels.
    double em = 1.0;

    QPointF pixel_of(double x_m, double y_m) const {
        return screen.center() + QPointF(x_m - centre_m.x(), centre_m.y() - y_m) * pixels_per_m;
    }
    QPointF pixel_of(const scenario::Position& place_m) const {
        return pixel_of(place_m[0], place_m[1]);
    }
};

/// Something on the map that the mouse can take.
struct Handle {
    QPointF pixel;
    /// For a node or a relay's end: its key, and its place.
    std::string position_key;
    scenario::Position position_m{};
    /// For a link's mark or its middle.
    std::optional<Pair> pair;
};

struct PaintedMap {
    std::vector<Handle> handles;
    /// Each text that was drawn, and each link's mark in words.
    std::vector<std::string> words;
};

PaintedMap paint_map(QPainter& painter, const Session& session, const MapFrame& frame);

}  // namespace securend::gui
