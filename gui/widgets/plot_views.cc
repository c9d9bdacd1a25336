// SPDX-License-Identifier: GPL-3.0-or-later
// This file holds the views that only put plots, tables and the map side by side.
#include "gui/model/figures.h"
#include "gui/widgets/map_view.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/plot.h"
#include "gui/widgets/table_view.h"

#include <QSplitter>

namespace securend::gui {
namespace {

Plot* make_flight_plot(const char* name, Session& session) {
    auto* plot = new Plot(name);
    plot->setStatusTip("Click or drag to see the run as it was in a round.");
    plot->on_point([&session](double round, double /*distance_m*/) {
        if (!session.history().empty()) {
            session.pin(session.history().last_of_round(std::llround(std::max(0.0, round))));
        }
    });
    return plot;
}

/// Tells whether the nodes spread out both ways, so that a wide strip would show them small.
bool fills_a_square(const scenario::Scenario& setting) {
    const auto extent_m = [&](std::size_t axis) {
        const auto [least, most] = std::ranges::minmax_element(
            setting.nodes, {}, [&](const scenario::Node& node) { return node.position_m[axis]; });
        return most->position_m[axis] - least->position_m[axis];
    };
    return extent_m(1) > 0.3 * extent_m(0);
}

class Overview final : public Panel {
public:
    explicit Overview(Session& session)
        : session_(session),
          flight_(make_flight_plot("overview_flight", session)),
          plots_(make_split("overview_plots", Qt::Horizontal, {{flight_, 1}, {channel_, 1}})),
          split_(make_split("overview", Qt::Vertical,
                            {{new MapView("map", session), 7}, {plots_, 5}})) {
        fill(*this, {{split_, 1}});
    }

    void refresh() override {
        // The layout follows the scenario as it was opened, so that nothing jumps while a node is
        // dragged.
        if (file_ != session_.setting().origin.file) {
            file_ = session_.setting().origin.file;
            square_ = fills_a_square(session_.setting());
        }
        split_->setOrientation(square_ ? Qt::Horizontal : Qt::Vertical);
        plots_->setOrientation(square_ ? Qt::Vertical : Qt::Horizontal);
        flight_->display(flight_figure(session_));
        const bool shape_matters =
            session_.setting().has_attacks() || session_.setting().radio.check_shape;
        channel_->setVisible(shape_matters);
        if (shape_matters) {
            channel_->display(correlation_figure(session_));
        }
    }

private:
    Session& session_;
    Plot* flight_;
    Plot* channel_ = new Plot("overview_channel");
    QSplitter* plots_;
    QSplitter* split_;
    std::string file_;
    bool square_ = false;
};

class FlightView final : public Panel {
public:
    explicit FlightView(Session& session)
        : session_(session), flight_(make_flight_plot("flight_plot", session)) {
        pairs_->on_select(
            [&](std::size_t row) { session.focus(pairs_of(session.setting()).at(row)); });
        fill(*this,
             {{make_split("flight_split", Qt::Horizontal, {{flight_, 2}, {histogram_, 1}}), 1},
              {pairs_}});
    }

    void refresh() override {
        flight_->display(flight_figure(session_));
        histogram_->display(flight_histogram(session_));
        const std::vector<Pair> pairs = pairs_of(session_.setting());
        pairs_->display(pair_table(session_));
        pairs_->fit_height(theme().presenting ? 3 : 6);
        pairs_->select(std::ranges::find(pairs, session_.pair()) - pairs.begin());
    }

private:
    Session& session_;
    Plot* flight_;
    Plot* histogram_ = new Plot("histogram");
    TableView* pairs_ = new TableView("pairs", "Pairs");
};

class RadiosView final : public Panel {
public:
    explicit RadiosView(const Session& session) : session_(session) {
        // These are the device, sent and detected.
        radios_->set_detail_columns({1, 4, 5});
        radios_->on_select([this](std::size_t row) {
            chosen_ = row;
            show_plots();
        });
        fill(*this,
             {{radios_},
              {make_split("radios_split", Qt::Horizontal, {{spectrum_, 3}, {level_, 2}}), 1}});
    }

    void refresh() override {
        Table table = radio_table(session_);
        chosen_ = chosen_ < table.row_count ? chosen_ : 0;
        radios_->display(std::move(table));
        radios_->fit_height(theme().presenting ? 4 : 8);
        radios_->select(chosen_);
        show_plots();
    }

private:
    void show_plots() {
        // Neither the burst engine nor a run's folder gives a spectrum.
        spectrum_->setVisible(
            !session_.uses_burst_engine() &&
            (session_.is_live() || !session_.cursor() || !session_.levels().empty()));
        spectrum_->display(spectrum_figure(session_, chosen_));
        level_->display(level_figure(session_, chosen_));
    }

    const Session& session_;
    std::size_t chosen_ = 0;
    TableView* radios_ = new TableView("radios", "Radios");
    Plot* spectrum_ = new Plot("spectrum");
    Plot* level_ = new Plot("level");
};

}  // namespace

Panel* make_overview(Session& session) {
    return new Overview(session);
}

Panel* make_flight_view(Session& session) {
    return new FlightView(session);
}

Panel* make_radios_view(Session& session) {
    return new RadiosView(session);
}

}  // namespace securend::gui
