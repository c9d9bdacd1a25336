// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/atomic_file.h"
#include "gui/model/network.h"
#include "gui/widgets/map_painter.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/table_view.h"

#include <fmt/core.h>

#include <QPainter>

namespace securend::gui {
namespace {

using results::LinkState;
using results::NeighborGraph;

/// Draws either the true neighbor graph or the one that a protocol found.
class GraphPicture final : public QWidget, public Exportable {
public:
    GraphPicture(const char* name, bool shows_truth) : shows_truth_(shows_truth) {
        setObjectName(name);
        setMinimumSize(160, 120);
    }

    void display(std::optional<NeighborGraph> graph) {
        graph_ = std::move(graph);
        update();
    }

    QString export_name() const override { return shows_truth_ ? "True graph" : "Found graph"; }
    void export_to(const QString& path) override {
        save_picture(path, size(), [&](QPaintDevice& device) {
            QPainter painter(&device);
            painter.fillRect(rect(), theme().panel());
            paint(painter);
        });
    }

private:
    void paintEvent(QPaintEvent* /*event*/) override {
        paint_card(*this, std::nullopt);
        QPainter painter(this);
        paint(painter);
    }

    static QPen pen_for(LinkState state) {
        const double em = theme().em;
        switch (state) {
            case LinkState::false_link:
                return {theme().ink(Ink::fooled), 0.2 * em};
            case LinkState::missing:
                return {theme().ink(Ink::rejected), 0.16 * em, Qt::DashLine};
            case LinkState::beyond_range:
                return {theme().see_through(Ink::faint, 110), 0.07 * em, Qt::DotLine};
            default:
                return {theme().ink(Ink::accepted), 0.1 * em};
        }
    }

    void paint(QPainter& painter) {
        const double em = theme().em;
        const QRectF screen = QRectF(rect()).adjusted(0.8 * em, 0.5 * em, -0.8 * em, -0.5 * em);
        painter.setRenderHint(QPainter::Antialiasing);
        painter.setFont(theme().font(1.0, true));
        painter.setPen(theme().ink(Ink::text));
        painter.drawText(screen, Qt::AlignLeft | Qt::AlignTop, qt(title()));
        if (!graph_) {
            painter.setFont(theme().font());
            painter.setPen(theme().ink(Ink::faint));
            painter.drawText(screen, Qt::AlignCenter | Qt::TextWordWrap,
                             "The first round will draw the graph here");
            return;
        }
        const std::vector<QPointF> pixels =
            pixels_in(screen.adjusted(1.2 * em, 2.6 * em, -1.2 * em, -3.4 * em));
        for (const NeighborGraph::Edge& edge : graph_->edges()) {
            if (!shows_truth_ || edge.is_true) {
                painter.setPen(pen_for(shows_truth_ ? LinkState::found : edge.state));
                painter.drawLine(pixels[edge.one], pixels[edge.other]);
            }
        }
        paint_relays(painter, pixels);
        paint_nodes(painter, pixels);
        paint_legend(painter, screen);
    }

    std::string title() const {
        if (shows_truth_) {
            return graph_ && !graph_->scenario().is_virtual() ? "Neighbors, as the scenario states"
                                                              : "True neighbors";
        }
        return graph_ ? "Found by " + graph_->scenario().protocol.kind : "Found";
    }

    /// The nodes come first, and then the two ends of each relay that is on.
    std::vector<QPointF> pixels_in(const QRectF& area) const {
        QPolygonF places_m;
        for (const scenario::Position& place_m : graph_->places_m()) {
            places_m.emplace_back(place_m[0], place_m[1]);
        }
        const QRectF ground_m = places_m.boundingRect();
        const MapFrame frame{area, ground_m.center(),
                             std::min(area.width() / std::max(ground_m.width(), 0.1),
                                      area.height() / std::max(ground_m.height(), 0.1))};
        std::vector<QPointF> pixels;
        for (const QPointF& place_m : places_m) {
            pixels.push_back(frame.pixel_of(place_m.x(), place_m.y()));
        }
        return pixels;
    }

    void paint_relays(QPainter& painter, const std::vector<QPointF>& pixels) const {
        const double size = 0.5 * theme().em;
        for (std::size_t end = graph_->scenario().nodes.size(); end < pixels.size(); end += 2) {
            if (shows_truth_) {
                painter.setPen(QPen(theme().ink(Ink::relay), 0.2 * theme().em, Qt::DotLine));
                painter.drawLine(pixels[end], pixels[end + 1]);
            }
            painter.setPen(Qt::NoPen);
            painter.setBrush(theme().ink(Ink::relay));
            for (const QPointF centre : {pixels[end], pixels[end + 1]}) {
                painter.drawPolygon(
                    QPolygonF{{0, -size}, {size, 0}, {0, size}, {-size, 0}}.translated(centre));
            }
        }
    }

    /// A name is left out where it would cover another.
    void paint_nodes(QPainter& painter, const std::vector<QPointF>& pixels) const {
        const double em = theme().em;
        const std::vector<scenario::Node>& nodes = graph_->scenario().nodes;
        QColor ground = theme().panel();
        ground.setAlpha(200);
        painter.setFont(theme().font(0.85));
        std::vector<QRectF> taken;
        for (std::size_t i = 0; i < nodes.size(); ++i) {
            painter.setPen(QPen(theme().panel(), 0.1 * em));
            painter.setBrush(theme().ink(Ink::text));
            painter.drawEllipse(pixels[i], 0.33 * em, 0.33 * em);
            QRectF box(0, 0, painter.fontMetrics().horizontalAdvance(qt(nodes[i].name)) + 4, em);
            box.moveCenter(pixels[i] + QPointF(0, em));
            box.moveLeft(std::max(2.0, std::min(box.left(), width() - box.width() - 2)));
            if (std::ranges::none_of(taken,
                                     [&](const QRectF& other) { return other.intersects(box); })) {
                painter.fillRect(taken.emplace_back(box), ground);
                painter.setPen(theme().ink(Ink::text));
                painter.drawText(box, Qt::AlignCenter, qt(nodes[i].name));
            }
        }
    }

    void paint_legend(QPainter& painter, const QRectF& screen) {
        std::vector<std::pair<QPen, std::string>> keys;
        if (shows_truth_) {
            keys.emplace_back(
                pen_for(LinkState::found),
                fmt::format("{} within R", std::ranges::count(graph_->edges(), true,
                                                              &NeighborGraph::Edge::is_true)));
            if (std::ranges::any_of(graph_->scenario().relays, &scenario::Relay::enabled)) {
                keys.emplace_back(QPen(theme().ink(Ink::relay), 0.2 * theme().em, Qt::DotLine),
                                  "relay");
            }
        }
        for (const auto& [state, word] : {std::pair(LinkState::found, "found"),
                                          {LinkState::missing, "missing"},
                                          {LinkState::false_link, "false"},
                                          {LinkState::beyond_range, "beyond R"}}) {
            const std::size_t count = graph_->count(state);
            if (!shows_truth_ && (count > 0 || state != LinkState::beyond_range)) {
                keys.emplace_back(pen_for(state), fmt::format("{} {}", count, word));
            }
        }
        const double em = theme().em;
        QPointF at(screen.left(), screen.bottom() - 0.6 * em);
        QStringList words;
        for (const auto& [pen, text] : keys) {
            painter.setPen(pen);
            painter.drawLine(at, at + QPointF(1.5 * em, 0));
            painter.setPen(theme().ink(Ink::text));
            painter.drawText(at + QPointF(1.8 * em, 0.3 * em), words.emplace_back(qt(text)));
            at.rx() += 2.7 * em + painter.fontMetrics().horizontalAdvance(qt(text));
        }
        setAccessibleDescription(words.join(", "));
    }

    bool shows_truth_;
    std::optional<NeighborGraph> graph_;
};

class NetworkView final : public Panel, public Exportable {
public:
    explicit NetworkView(const Session& session) : session_(session) {
        protocols_->setStatusTip("Choose a protocol to see the graph that it found.");
        protocols_->on_select([this](std::size_t row) {
            chosen_ = std::next(graphs_.begin(), static_cast<std::ptrdiff_t>(row))->first;
            refresh();
        });
        fill(*this, {{make_row({{truth_, 1}, {found_, 1}}), 1}, {protocols_}});
    }

    void refresh() override {
        graphs_ = graphs_at_cursor(session_);
        // The user's choice lasts until the controls or the cursor name another protocol.
        if (const std::string& kind = session_.setting().protocol.kind; kind != in_force_) {
            chosen_ = in_force_ = kind;
        }
        const auto shown = graphs_.contains(chosen_) ? graphs_.find(chosen_) : graphs_.begin();
        const auto graph = shown == graphs_.end() ? std::nullopt : std::optional(shown->second);
        truth_->display(graph);
        found_->display(graph);
        protocols_->display(network_table(graphs_));
        protocols_->fit_height(5);
        protocols_->select(graph ? std::optional(std::distance(graphs_.begin(), shown))
                                 : std::nullopt);
    }

    QString export_name() const override { return "Neighbor graph"; }
    QStringList export_suffixes() const override { return {"graphml", "dot"}; }
    void export_to(const QString& path) override {
        write_file_atomically(
            path.toStdString(),
            path.endsWith(".dot", Qt::CaseInsensitive) ? to_dot(graphs_) : to_graphml(graphs_),
            IfExists::replace);
    }

private:
    const Session& session_;
    results::NeighborGraphs graphs_;
    std::string in_force_;
    std::string chosen_;
    GraphPicture* truth_ = new GraphPicture("true_graph", true);
    GraphPicture* found_ = new GraphPicture("found_graph", false);
    TableView* protocols_ = new TableView("routes", "Routes");
};

}  // namespace

Panel* make_network_view(Session& session) {
    return new NetworkView(session);
}

}  // namespace securend::gui
