// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/session.h"

#include <QRectF>

class QPainter;

namespace securend::gui {

/// A frame says which part of the ground is on screen. North is up, and the scale is the same both
/// ways.
struct MapFrame {
    QRectF screen;
    QPointF centre_m;
    double pixels_per_m = 1.0;
    /// Type and symbols are this many pixels high.
    double em = 1.0;

    QPointF pixel_of(double x_m, double y_m) const {
        return screen.center() + QPointF(x_m - centre_m.x(), centre_m.y() - y_m) * pixels_per_m;
    }
    QPointF pixel_of(const scenario::Position& place_m) const {
        return pixel_of(place_m[0], place_m[1]);
    }
};

/// A handle is something on the map that the mouse can take.
struct Handle {
    QPointF pixel;
    /// A node or a relay's end has the key of its position, and that position.
    std::string position_key;
    scenario::Position position_m{};
    /// A link's mark or middle has its pair.
    std::optional<Pair> pair;
};

struct PaintedMap {
    std::vector<Handle> handles;
    /// This lists each text that was drawn, and each link's mark in words.
    std::vector<std::string> words;
};

PaintedMap paint_map(QPainter& painter, const Session& session, const MapFrame& frame);

}  // namespace securend::gui
