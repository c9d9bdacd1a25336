// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/map_painter.h"

#include "gui/model/position_fit.h"
#include "gui/widgets/map_labels.h"
#include "gui/widgets/theme.h"

#include <fmt/core.h>

#include <QPainter>
#include <QPainterPath>
#include <numbers>

namespace securend::gui {
namespace {

/// With more nodes, only the pair in focus gets marks, and other accepted links are thin lines.
constexpr std::size_t kMostNodesWithMarks = 5;
/// With more nodes, the ellipse of the position that the ranges imply would hide the links.
constexpr std::size_t kMostNodesWithFit = 8;

double length_of(QPointF vector) {
    return std::hypot(vector.x(), vector.y());
}

/// Gives the unit vector at right angles to `along` that points towards the top of the screen.
QPointF upward_normal(QPointF along) {
    const QPointF normal = unit({along.y(), -along.x()});
    return normal.y() > 0 ? -normal : normal;
}

class MapPainter {
public:
    MapPainter(QPainter& painter, const Session& session, const MapFrame& frame)
        : painter_(painter),
          session_(session),
          setting_(session.setting()),
          frame_(frame),
          latest_(session.latest()),
          verifier_(setting_.nodes[session.pair().verifier]),
          peer_(setting_.nodes[session.pair().peer]) {}

    PaintedMap paint() {
        painter_.setRenderHint(QPainter::Antialiasing);
        painter_.setClipRect(frame_.screen);
        if (cable_ == nullptr) {
            paint_band();
        }
        paint_grid();
        if (cable_ == nullptr) {
            paint_rings();
        }
        if (is_crowded_) {
            paint_accepted_links();
        }
        for (std::size_t relay = 0; relay < setting_.relays.size(); ++relay) {
            paint_relay(relay);
        }
        const Pair focus = session_.pair();
        for (std::size_t one = 0; one < setting_.nodes.size(); ++one) {
            for (std::size_t other = one + 1; other < setting_.nodes.size(); ++other) {
                if (!is_crowded_ || focus == Pair{one, other} || focus == Pair{other, one}) {
                    paint_link(one, other);
                }
            }
        }
        paint_nodes();
        if (setting_.nodes.size() <= kMostNodesWithFit) {
            paint_implied_position();
        }
        // What was drawn on top gets the best places.
        std::for_each(labels_.rbegin(), labels_.rend(),
                      [&](const auto& label) { placer_.place(label); });
        std::ranges::copy(placer_.drawn(), std::back_inserter(painted_.words));
        return painted_;
    }

private:
    const Entry* entry_for(Pair pair) const {
        const auto found = latest_.find(pair);
        return found == latest_.end() ? nullptr : &session_.history().at(found->second);
    }

    QPointF pixel_of(const scenario::Node& node) const {
        return frame_.pixel_of(node.position_at(air_s_));
    }

    QPen pen(Ink ink, double width_em, Qt::PenStyle style = Qt::SolidLine) const {
        return {theme().ink(ink), width_em * em_, style, Qt::FlatCap};
    }

    /// Gives the radius of the ring that lies at the peer's height and at a distance from the
    /// verifier.
    double ring_pixels(double distance_m) const {
        const double rise_m = peer_.position_at(air_s_)[2] - verifier_.position_at(air_s_)[2];
        const double radius_m = distance_m > std::abs(rise_m)
                                    ? std::sqrt(distance_m * distance_m - rise_m * rise_m)
                                    : 0;
        const double beyond_screen = length_of(pixel_of(verifier_) - frame_.screen.center()) +
                                     frame_.screen.width() + frame_.screen.height();
        return std::min(radius_m * frame_.pixels_per_m, beyond_screen);
    }

    void paint_band() {
        const protocol::Policy policy = policy_of(setting_, session_.pair().verifier);
        double apart_m = claimed_distance_m(setting_, session_.pair(), air_s_);
        protocol::Band band = widened_band(setting_, session_.pair(), air_s_);
        // The band is the decision's own, unless the user has since chosen another protocol.
        if (const Entry* entry = entry_for(session_.pair());
            entry != nullptr && entry->is_measured() && entry->protocol() == policy.kind->name) {
            apart_m = entry->location_distance_m;
            band = entry->band;
        }
        if (std::isinf(band.longest_m)) {
            return;
        }
        QPainterPath path;
        for (const double distance_m : {band.shortest_m, band.longest_m}) {
            const double radius = ring_pixels(distance_m);
            path.addEllipse(pixel_of(verifier_), radius, radius);
        }
        painter_.fillPath(path, theme().tint(Ink::accepted, 0.13F));
        if (policy.kind->signs_location) {
            paint_ring(apart_m, Qt::NoPen, "claimed " + length_text(apart_m), Ink::accepted,
                       -5.2 * em_);
        }
    }

    void paint_grid() {
        const double least_m = 3 * em_ / frame_.pixels_per_m;
        const double decade_m = std::pow(10.0, std::floor(std::log10(least_m)));
        const double step_m = decade_m * (least_m <= 2 * decade_m   ? 2
                                          : least_m <= 5 * decade_m ? 5
                                                                    : 10);
        const double step = step_m * frame_.pixels_per_m;
        const QRectF& screen = frame_.screen;
        const QPointF origin = frame_.pixel_of(0, 0);
        painter_.setPen(theme().see_through(Ink::faint, 28));
        for (int i = -1; i * step < std::max(screen.width(), screen.height()) + step; ++i) {
            const double x = std::round(std::fmod(origin.x(), step) + i * step) + 0.5;
            const double y = std::round(std::fmod(origin.y(), step) + i * step) + 0.5;
            painter_.drawLine(QLineF(x, screen.top(), x, screen.bottom()));
            painter_.drawLine(QLineF(screen.left(), y, screen.right(), y));
        }
        const QPointF start = screen.bottomLeft() + QPointF(em_, -em_);
        const QPointF tick(0, -0.3 * em_);
        painter_.setPen(pen(Ink::faint, 0.1));
        painter_.drawPolyline(QPolygonF{start + tick, start, start + QPointF(step, 0),
                                        start + QPointF(step, 0) + tick});
        placer_.place({fmt::format("{:g} m", step_m),
                       start + QPointF(step / 2, 0.7 * em_),
                       {0, -1},
                       Ink::faint});
    }

    /// The ring's label goes where the ring crosses a line that lies `drop` beside the pair's line.
    void paint_ring(double distance_m, const QPen& ring_pen, const std::string& text, Ink ink,
                    double drop) {
        const QPointF centre = pixel_of(verifier_);
        const QPointF along = unit(pixel_of(peer_) - centre);
        const double radius = ring_pixels(distance_m);
        painter_.setPen(ring_pen);
        painter_.setBrush(Qt::NoBrush);
        painter_.drawEllipse(centre, radius, radius);

        const double most_drop = std::min(0.7 * radius, 0.36 * frame_.screen.height());
        drop = std::clamp(drop, -most_drop, most_drop);
        // Where that line leaves a narrow map, the ring may still cross the pair's own line.
        for (const double aside : {drop, 0.0}) {
            const QPointF anchor = centre + along * std::sqrt(radius * radius - aside * aside) -
                                   upward_normal(along) * aside;
            if (frame_.screen.contains(anchor)) {
                labels_.push_back({text, anchor, along, ink, ink != Ink::faint});
                return;
            }
        }
        const QRectF& screen = frame_.screen;
        const bool is_left = along.x() < -0.3;
        const double y = screen.center().y() + (drop > 0 ? 1 : -1) * (screen.height() / 2 - em_);
        labels_.push_back({text + ", off the map",
                           {is_left ? screen.left() : screen.right(), y},
                           {is_left ? 1.0 : -1.0, 0.0},
                           ink,
                           ink != Ink::faint});
    }

    void paint_rings() {
        paint_ring(setting_.protocol.range_m, pen(Ink::faint, 0.1, Qt::DashLine),
                   fmt::format("R = {:g} m", setting_.protocol.range_m), Ink::faint, -2.4 * em_);
        const Entry* entry = entry_for(session_.pair());
        if (entry != nullptr && entry->is_measured()) {
            const Ink ink = ink_of(entry->mark);
            paint_ring(entry->distance_m, pen(ink, 0.18),
                       "measured " + length_text(entry->distance_m), ink, 3.9 * em_);
        }
    }

    /// An end often stands right beside a node, so it is drawn as a pin with its point in place.
    void paint_relay(std::size_t index) {
        const scenario::Relay& relay = setting_.relays[index];
        const Ink ink = relay.enabled ? Ink::relay : Ink::faint;
        const std::array points{frame_.pixel_of(relay.ends[0].position_m),
                                frame_.pixel_of(relay.ends[1].position_m)};
        const QPointF up = upward_normal(points[1] - points[0]);
        const std::array heads{points[0] + up * 2.7 * em_, points[1] + up * 2.7 * em_};
        QPainterPath channel(heads[0]);
        channel.quadTo((heads[0] + heads[1]) / 2 + up * 3.0 * em_, heads[1]);
        painter_.strokePath(channel, relay.enabled ? pen(ink, 0.26) : pen(ink, 0.1, Qt::DashLine));
        for (std::size_t end = 0; end < 2; ++end) {
            for (const scenario::Node& node : setting_.nodes) {
                if (relay.enabled && std::ranges::count(relay.ends[end].reaches, node.name) > 0) {
                    painter_.setPen(pen(ink, 0.14, Qt::DotLine));
                    painter_.drawLine(points[end], pixel_of(node));
                }
            }
            painter_.setPen(pen(ink, 0.12));
            painter_.drawLine(points[end], heads[end]);
            painter_.setBrush(relay.enabled ? theme().ink(ink) : theme().panel());
            painter_.drawEllipse(points[end], 0.12 * em_, 0.12 * em_);
            const double size = 0.6 * em_;
            painter_.drawPolygon(
                QPolygonF{{0, -size}, {size, 0}, {0, size}, {-size, 0}}.translated(heads[end]));
            placer_.reserve(heads[end], size);
            if (!relay.ends[end].position_wgs84) {
                painted_.handles.push_back({heads[end],
                                            fmt::format("relay.{}.ends.{}.position_m", index, end),
                                            relay.ends[end].position_m});
            }
        }
        const std::string state = relay.enabled ? "adds " + duration_text(relay.delay_ns) +
                                                      (relay.one_way ? ", one way" : "")
                                                : "is off";
        labels_.push_back({"relay " + relay.name + " " + state,
                           channel.pointAtPercent(0.5) - up * 0.4 * em_, up, ink, relay.enabled});
    }

    void paint_accepted_links() {
        for (const Mark mark : {Mark::accepted, Mark::fooled}) {
            painter_.setPen(QPen(
                theme().see_through(ink_of(mark), mark == Mark::fooled ? 200 : 110), 0.09 * em_));
            for (const auto& [pair, id] : latest_) {
                if (session_.history().at(id).mark == mark) {
                    const QPointF end = pixel_of(setting_.nodes[pair.verifier]);
                    const QPointF middle = (end + pixel_of(setting_.nodes[pair.peer])) / 2;
                    painter_.drawLine(end, middle);
                    painted_.handles.push_back({.pixel = (end + middle) / 2, .pair = pair});
                }
            }
        }
    }

    /// Each half shows what the node at its end made of the other.
    void paint_link(std::size_t one, std::size_t other) {
        const QPointF middle =
            (pixel_of(setting_.nodes[one]) + pixel_of(setting_.nodes[other])) / 2;
        for (const Pair pair : {Pair{one, other}, Pair{other, one}}) {
            const QPointF end = pixel_of(setting_.nodes[pair.verifier]);
            const Entry* entry = entry_for(pair);
            const bool in_focus = pair == session_.pair();
            if (entry == nullptr) {
                painter_.setPen(pen(Ink::faint, 0.1, Qt::DotLine));
                painter_.drawLine(end, middle);
                continue;
            }
            const Ink ink = ink_of(entry->mark);
            painter_.setPen(pen(ink, in_focus ? 0.22 : 0.13,
                                entry->is_accept()              ? Qt::SolidLine
                                : entry->mark == Mark::rejected ? Qt::DashLine
                                                                : Qt::DotLine));
            painter_.drawLine(end, middle);
            const QPointF spot = end + 0.55 * (middle - end);
            const double radius =
                std::min((in_focus ? 0.95 : 0.7) * em_, length_of(middle - end) / 4);
            paint_mark(painter_, entry->mark, spot, radius);
            placer_.reserve(spot, radius);
            painted_.handles.push_back({.pixel = spot, .pair = pair});
            painted_.words.push_back(entry->verifier() + " → " + entry->peer() + ": " +
                                     word_for(entry->mark));
            if (in_focus) {
                const bool has_no_ring = cable_ != nullptr && entry->is_measured();
                labels_.push_back(
                    {word_for(entry->mark) +
                         (has_no_ring ? ", measured " + length_text(entry->distance_m) : ""),
                     spot, -upward_normal(middle - end), ink, true});
            }
        }
        painted_.handles.push_back({.pixel = middle, .pair = Pair{one, other}});
        if (const scenario::Cable* cable =
                cable_between(setting_, setting_.nodes[one], setting_.nodes[other])) {
            labels_.push_back({"cable of " + length_text(cable->length_m), middle,
                               upward_normal(middle - pixel_of(setting_.nodes[one])), Ink::faint});
        }
        const bool there = is_blocked(setting_, one, other);
        const bool back = is_blocked(setting_, other, one);
        if (there || back) {
            const QPointF across = upward_normal(middle - pixel_of(setting_.nodes[one]));
            painter_.setPen(pen(Ink::text, 0.5));
            painter_.drawLine(middle - across * 1.3 * em_, middle + across * 1.3 * em_);
            placer_.reserve(middle, 0.8 * em_);
            labels_.push_back({there && back ? "blocked" : "blocked one way",
                               middle + across * 0.6 * em_, across});
        }
    }

    void paint_nodes() {
        for (std::size_t i = 0; i < setting_.nodes.size(); ++i) {
            const scenario::Node& node = setting_.nodes[i];
            const QPointF centre = pixel_of(node);
            painter_.setPen(QPen(theme().panel(), 0.15 * em_));
            painter_.setBrush(theme().ink(&node == &verifier_ ? Ink::accent : Ink::text));
            const bool stands_out = !is_crowded_ || &node == &verifier_ || &node == &peer_;
            const double radius = (stands_out ? 0.6 : 0.42) * em_;
            painter_.drawEllipse(centre, radius, radius);
            placer_.reserve(centre, radius);
            // A place in WGS 84 was surveyed, and is not for dragging.
            if (!node.position_wgs84) {
                painted_.handles.push_back(
                    {centre, fmt::format("node.{}.position_m", i), node.position_m});
            }
            const Ink ink = &node == &verifier_ ? Ink::accent : stands_out ? Ink::text : Ink::faint;
            labels_.insert(stands_out ? labels_.end() : labels_.begin(),
                           {node.name, centre, {0, 1}, ink, stands_out, !stands_out});
        }
    }

    void paint_implied_position() {
        const auto fit = implied_position(session_.history(), latest_, session_.pair().peer);
        if (!fit) {
            return;
        }
        const QPointF centre = frame_.pixel_of(fit->x_m, fit->y_m);
        const double most = 4 * (frame_.screen.width() + frame_.screen.height());
        painter_.save();
        painter_.translate(centre);
        painter_.setPen(pen(Ink::accent, 0.13));
        painter_.drawLine(QLineF(-0.9 * em_, 0, 0.9 * em_, 0));
        painter_.drawLine(QLineF(0, -0.9 * em_, 0, 0.9 * em_));
        painter_.rotate(-fit->angle_rad * 180 / std::numbers::pi);
        painter_.setBrush(theme().see_through(Ink::accent, 28));
        painter_.drawEllipse(QPointF(), std::min(most, fit->major_m * frame_.pixels_per_m),
                             std::min(most, fit->minor_m * frame_.pixels_per_m));
        painter_.restore();
        labels_.insert(labels_.begin(), {fmt::format("{} by the ranges, ± {}", peer_.name,
                                                     length_text(fit->major_m)),
                                         centre,
                                         {0, -1},
                                         Ink::accent});
    }

    QPainter& painter_;
    const Session& session_;
    const scenario::Scenario& setting_;
    const MapFrame& frame_;
    const std::map<Pair, History::Id> latest_;
    const scenario::Node& verifier_;
    const scenario::Node& peer_;
    const double em_ = frame_.em;
    const double air_s_ = session_.air_s();
    const bool is_crowded_ = setting_.nodes.size() > kMostNodesWithMarks;
    /// A distance along a cable is no radius on the ground, so such a pair gets no rings.
    const scenario::Cable* cable_ = cable_between(setting_, verifier_, peer_);
    std::vector<MapLabels::Label> labels_;
    MapLabels placer_{painter_, frame_.screen, em_};
    PaintedMap painted_;
};

}  // namespace

PaintedMap paint_map(QPainter& painter, const Session& session, const MapFrame& frame) {
    const auto& nodes = session.setting().nodes;
    if (const auto node = std::ranges::find(nodes, false, &scenario::Node::has_position);
        node != nodes.end()) {
        PaintedMap painted;
        painted.words = {"No map: " + node->name +
                         " has only its fixes. A rough position_wgs84 would put it here."};
        painter.setPen(theme().ink(Ink::faint));
        painter.drawText(frame.screen, Qt::AlignCenter | Qt::TextWordWrap, qt(painted.words[0]));
        return painted;
    }
    return MapPainter(painter, session, frame).paint();
}

}  // namespace securend::gui
