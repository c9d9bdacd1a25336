// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/map_view.h"

#include <fmt/core.h>

#include <QMouseEvent>
#include <QPainter>

namespace securend::gui {
namespace {

/// Says how far the map reaches along the pair's line, in units of the pair's own distance. The
/// reach goes in steps, so that noise does not shake the map.
double reach_of(const Session& session, double apart_m) {
    constexpr double kMost = 4.0;
    // More than two nodes need the room for themselves.
    if (session.setting().nodes.size() > 2) {
        return 1.0;
    }
    constexpr double kStep = 0.5;
    double reach = 1.0 + kStep;
    const auto include = [&](double distance_m) {
        const double steps = kStep * std::ceil(distance_m / apart_m / kStep + 0.1);
        reach = steps <= kMost ? std::max(reach, steps) : reach;
    };
    const protocol::Policy policy = policy_of(session.setting(), session.pair().verifier);
    if (!policy.kind->signs_location) {
        include(policy.kind->accepted_band(policy, 0.0).longest_m);
    }
    if (const std::optional<History::Id> id = session.current()) {
        include(session.history().at(*id).distance_m);
    }
    return reach;
}

/// A small or crowded map gets smaller symbols.
double symbol_size(const Session& session, const QRectF& screen) {
    const double room = session.setting().nodes.size() > 2
                            ? std::min(screen.width(), screen.height()) / 36
                            : std::min(screen.width() / 34, screen.height() / 14);
    return std::clamp(room, 0.75 * theme().em, 1.0 * theme().em);
}

MapFrame frame_to_fit(const Session& session, const QRectF& screen) {
    const scenario::Scenario& setting = session.setting();
    const scenario::Position& from = setting.nodes[session.pair().verifier].position_m;
    const scenario::Position& to = setting.nodes[session.pair().peer].position_m;
    const double air_s = session.air_s();
    const bool has_rings = cable_between(setting, setting.nodes[session.pair().verifier],
                                         setting.nodes[session.pair().peer]) == nullptr;
    const double reach = has_rings ? reach_of(session, protocol::distance_between(from, to)) : 1.0;
    QPolygonF places_m{{from[0] + reach * (to[0] - from[0]), from[1] + reach * (to[1] - from[1])}};
    for (const scenario::Node& node : setting.nodes) {
        // A node's start stays in view, so that the map does not rescale while it comes nearer.
        for (const scenario::Position& place_m : {node.position_m, node.position_at(air_s)}) {
            places_m.emplace_back(place_m[0], place_m[1]);
        }
    }
    for (const scenario::Relay& relay : setting.relays) {
        for (const scenario::RelayEnd& end : relay.ends) {
            places_m.emplace_back(end.position_m[0], end.position_m[1]);
        }
    }
    const QRectF ground_m = places_m.boundingRect();
    const double em = symbol_size(session, screen);
    const bool is_pair = setting.nodes.size() == 2;
    const double room_for_pins = setting.relays.empty() ? 0.0 : 1.4 * em;
    const double width = std::max(em, screen.width() - (is_pair ? 13 : 7) * em);
    const double height = std::max(em, screen.height() - 6 * em - 2 * room_for_pins);
    const double scale = std::min(width / std::max(ground_m.width(), 0.1),
                                  height / std::max(ground_m.height(), 1e-3));
    const double room_for_labels =
        !is_pair || !has_rings ? 0.0 : (to[0] >= from[0] ? 2.5 : -2.5) * em;
    return {screen, ground_m.center() + QPointF(room_for_labels, room_for_pins / 2) / scale, scale,
            em};
}

}  // namespace

MapView::MapView(const char* name, Session& session) : session_(session) {
    setObjectName(name);
    setAccessibleName("Map");
    setMouseTracking(true);
    setMinimumSize(160, 120);
    setStatusTip(
        "Drag a node or a relay's end. Double-click a link to block it, or the ground to fit the "
        "map. The wheel zooms.");
}

void MapView::refresh() {
    const std::string& file = session_.setting().origin.file;
    moved_ = moved_ && file == scenario_file_;
    scenario_file_ = file;
    update();
}

void MapView::paintEvent(QPaintEvent* /*event*/) {
    frame_.screen = QRectF(rect()).adjusted(2, 2, -2, -2);
    frame_.em = symbol_size(session_, frame_.screen);
    if (!moved_ && !dragged_) {
        frame_ = frame_to_fit(session_, frame_.screen);
    }
    paint_card(*this, std::nullopt);
    QPainter painter(this);
    painted_ = paint_map(painter, session_, frame_);
    QStringList words;
    for (const std::string& text : painted_.words) {
        words.push_back(qt(text));
    }
    setAccessibleDescription(words.join("; "));
}

void MapView::export_to(const QString& path) {
    save_picture(path, size(), [&](QPaintDevice& device) {
        QPainter painter(&device);
        painter.fillRect(rect(), theme().panel());
        paint_map(painter, session_, frame_);
    });
}

std::optional<Handle> MapView::handle_at(QPointF pixel) const {
    std::optional<Handle> nearest;
    double least = 1.3 * theme().em;
    for (const Handle& handle : painted_.handles) {
        if (const double away = QLineF(handle.pixel, pixel).length(); away <= least) {
            nearest = handle;
            least = away;
        }
    }
    return nearest;
}

bool MapView::can_edit() const {
    return session_.setting().is_virtual() && !session_.is_pinned();
}

void MapView::mousePressEvent(QMouseEvent* event) {
    if (event->button() != Qt::LeftButton) {
        return;
    }
    const std::optional<Handle> handle = handle_at(event->position());
    const std::size_t nodes = session_.setting().nodes.size();
    if (handle && handle->pair) {
        if (std::max(handle->pair->verifier, handle->pair->peer) < nodes) {
            session_.focus(*handle->pair);
        }
        return;
    }
    pressed_at_ = event->position();
    dragged_ = can_edit() ? handle : std::nullopt;
}

void MapView::mouseMoveEvent(QMouseEvent* event) {
    if (!pressed_at_) {
        const std::optional<Handle> handle = handle_at(event->position());
        setCursor(handle && handle->pair ? Qt::PointingHandCursor
                  : handle && can_edit() ? Qt::SizeAllCursor
                                         : Qt::ArrowCursor);
        return;
    }
    const QPointF shift = (event->position() - *pressed_at_) / frame_.pixels_per_m;
    if (!dragged_) {
        frame_.centre_m -= QPointF(shift.x(), -shift.y());
        pressed_at_ = event->position();
        moved_ = true;
        update();
        return;
    }
    // A position snaps to the finest round number that a pixel can tell apart.
    const double step_m = std::pow(10.0, std::ceil(std::log10(1 / frame_.pixels_per_m)));
    const auto snapped = [&](double place_m) {
        return step_m * std::round(place_m / step_m) + 0.0;
    };
    const scenario::Position& start_m = dragged_->position_m;
    session_.change({{dragged_->position_key,
                      fmt::format("[{:.10g}, {:.10g}, {}]", snapped(start_m[0] + shift.x()),
                                  snapped(start_m[1] - shift.y()), start_m[2])}});
}

void MapView::mouseReleaseEvent(QMouseEvent* /*event*/) {
    pressed_at_.reset();
    dragged_.reset();
    update();
}

void MapView::mouseDoubleClickEvent(QMouseEvent* event) {
    mousePressEvent(event);
    const std::optional<Handle> handle = handle_at(event->position());
    if (!handle) {
        moved_ = false;
        update();
    } else if (handle->pair == session_.pair() && can_edit()) {
        const Pair pair = session_.pair();
        const bool blocked = is_blocked(session_.setting(), pair.peer, pair.verifier);
        session_.change(settings_to_block(session_.setting(), pair, !blocked));
    }
}

void MapView::wheelEvent(QWheelEvent* event) {
    const double scale =
        std::clamp(frame_.pixels_per_m * std::pow(1.002, event->angleDelta().y()), 1e-5, 2e3);
    const QPointF offset = event->position() - frame_.screen.center();
    frame_.centre_m += QPointF(offset.x(), -offset.y()) * (1 / frame_.pixels_per_m - 1 / scale);
    frame_.pixels_per_m = scale;
    moved_ = true;
    update();
}

}  // namespace securend::gui
