// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/plot.h"

#include <qcustomplot.h>

#include <ranges>

namespace securend::gui {
namespace {

using Style = Figure::Series::Style;

constexpr const char* kBandName = "accepted band";

QCPScatterStyle symbol_of(const Figure::Series& series) {
    const QColor ink = theme().ink(series.ink);
    const double size = theme().em * (series.style == Style::big_points ? 1.0 : 0.5);
    const QPen pen(ink, size / 5);
    switch (series.ink) {
        case Ink::rejected:
            return {QCPScatterStyle::ssSquare, QPen(ink), ink, 0.9 * size};
        case Ink::fooled:
            return {QCPScatterStyle::ssTriangle, QPen(ink), ink, 1.15 * size};
        case Ink::silent:
            return {QCPScatterStyle::ssCircle, pen, Qt::NoBrush, size};
        case Ink::no_result:
            return {QCPScatterStyle::ssDiamond, pen, Qt::NoBrush, 1.2 * size};
        default:
            return {QCPScatterStyle::ssCircle, QPen(ink), ink, size};
    }
}

QPen pen_of(const Figure::Series& series) {
    return {theme().ink(series.ink), theme().em / 7.0,
            series.style == Style::dotted_line ? Qt::DashLine : Qt::SolidLine};
}

/// This ticker labels as many round numbers as there is room for.
class Ticker final : public QCPAxisTicker {
public:
    explicit Ticker(bool whole_numbers) : whole_numbers_(whole_numbers) {}

private:
    double getTickStep(const QCPRange& range) override {
        const double least = std::max(range.size() / tickCount(), whole_numbers_ ? 1.0 : 0.0);
        const double decade = std::pow(10.0, std::floor(std::log10(least)));
        // With room for very few, the usual steps could leave a single one.
        const bool finely = tickCount() <= 3 && !whole_numbers_;
        for (const double step : {1.0, finely ? 1.5 : 1.0, 2.0, finely ? 3.0 : 2.0, 5.0}) {
            if (least <= step * decade) {
                return step * decade;
            }
        }
        return 10 * decade;
    }

    bool whole_numbers_;
};

/// An overlay is a layer that a function paints.
class Overlay final : public QCPLayerable {
public:
    Overlay(QCustomPlot* plot, const QString& layer, std::function<void(QCPPainter&)> paint)
        : QCPLayerable(plot, layer), paint_(std::move(paint)) {}

private:
    void applyDefaultAntialiasingHint(QCPPainter* painter) const override {
        painter->setAntialiasing(true);
    }
    void draw(QCPPainter* painter) override { paint_(*painter); }

    std::function<void(QCPPainter&)> paint_;
};

}  // namespace

class Plot::Canvas final : public QCustomPlot {
public:
    Canvas() {
        new Overlay(this, "background", [this](QCPPainter& painter) { paint_regions(painter); });
        new Overlay(this, "legend", [this](QCPPainter& painter) { paint_words(painter); });
        axisRect()->setAutoMargins(QCP::msLeft | QCP::msRight | QCP::msBottom);
        setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
        setMinimumSize(120, 90);
    }

    void display(Figure figure) {
        figure_ = std::move(figure);
        const Theme& look = theme();
        setBackground(look.panel());
        axisRect()->setMinimumMargins({look.em, 0, look.pixels(1.2), look.em / 2});
        clearPlottables();
        for (const Figure::Series& series : figure_.series) {
            add(series);
        }
        set_axes();
        replot(rpQueuedReplot);
    }

    const Figure& figure() const { return figure_; }

    std::function<void(double, double)> on_point;

private:
    bool shows_band() const {
        return std::ranges::any_of(figure_.regions, [&](const auto& region) {
            return region.left < figure_.x.high && region.right > figure_.x.low;
        });
    }

    /// A legend that does not fit beside the title gets a line of its own.
    bool legend_fits_beside_title() const {
        const QFontMetrics small(theme().font(0.85));
        int needed = QFontMetrics(theme().font(1.0, true)).horizontalAdvance(qt(figure_.title)) +
                     2 * theme().em;
        for (const Figure::Series& series : figure_.series) {
            needed +=
                series.name.empty() ? 0 : small.horizontalAdvance(qt(series.name)) + 2 * theme().em;
        }
        return needed + (shows_band() ? small.horizontalAdvance(kBandName) + 2 * theme().em : 0) <=
               width();
    }

    void set_axes() {
        axisRect()->setMargins({0, theme().pixels(legend_fits_beside_title() ? 2.1 : 3.4), 0, 0});
        const double em = theme().em;
        const int rows = std::max(3, static_cast<int>((height() - 5 * em) / (1.7 * em)));
        const double digits = std::log10(std::max({1.0, -figure_.x.low, figure_.x.high})) +
                              std::max(0.0, 2 - std::log10(figure_.x.high - figure_.x.low));
        const double label_width = std::fmax(4.8, 0.62 * digits + 1.6) * em;
        set_axis(*xAxis, figure_.x, std::max(2, static_cast<int>(width() / label_width)));
        set_axis(*yAxis, figure_.y, std::min(rows, 8));
        if (figure_.right_per_y > 0.0) {
            set_axis(*yAxis2,
                     {figure_.right_label, figure_.y.low * figure_.right_per_y,
                      figure_.y.high * figure_.right_per_y},
                     std::min(rows, 8));
        }
        yAxis2->setVisible(figure_.right_per_y > 0.0 && figure_.placeholder.empty());
    }

    void set_axis(QCPAxis& axis, const Figure::Axis& wanted, int most_ticks) const {
        const Theme& look = theme();
        axis.setVisible(figure_.placeholder.empty());
        axis.grid()->setVisible(figure_.placeholder.empty() && &axis != yAxis2);
        axis.setRange(wanted.low, wanted.high);
        axis.setLabel(qt(wanted.label));
        if (wanted.names.empty()) {
            axis.setTicker(QSharedPointer<Ticker>::create(wanted.whole_numbers));
            axis.ticker()->setTickCount(most_ticks);
        } else {
            const auto ticker = QSharedPointer<QCPAxisTickerText>::create();
            for (const auto& [place, name] : wanted.names) {
                ticker->addTick(place, qt(name));
            }
            axis.setTicker(ticker);
        }
        axis.setNumberFormat("g");
        axis.setNumberPrecision(10);
        axis.setSubTicks(false);
        axis.setTickLength(0, 3);
        axis.setBasePen(look.border());
        axis.setTickPen(look.border());
        axis.setTickLabelFont(look.font(0.85));
        axis.setTickLabelColor(look.ink(Ink::faint));
        axis.setTickLabelPadding(2);
        axis.setLabelFont(look.font(0.85));
        axis.setLabelColor(look.ink(Ink::faint));
        axis.setLabelPadding(look.em / 5);
        axis.setPadding(look.em / 2);
        axis.grid()->setPen(theme().see_through(Ink::faint, 32));
        axis.grid()->setZeroLinePen(Qt::NoPen);
    }

    void add(const Figure::Series& series) {
        const QVector<double> x(series.x.begin(), series.x.end());
        const QVector<double> y(series.y.begin(), series.y.end());
        if (series.style == Style::bars) {
            auto* bars = new QCPBars(xAxis, yAxis);
            bars->setData(x, y);
            bars->setWidth(x.size() > 1 ? 0.9 * (x[1] - x[0]) : 0.1 * xAxis->range().size());
            bars->setPen(Qt::NoPen);
            bars->setBrush(theme().see_through(series.ink, 190));
            return;
        }
        if (series.style == Style::area) {
            QCPGraph* floor = addGraph();
            floor->setData({x.front(), x.back()}, {figure_.y.low, figure_.y.low});
            floor->setPen(Qt::NoPen);
            QCPGraph* area = addGraph();
            area->setData(x, y);
            area->setPen(Qt::NoPen);
            area->setBrush(theme().see_through(series.ink, 40));
            area->setChannelFillGraph(floor);
        }
        auto* curve = new QCPCurve(xAxis, yAxis);
        curve->setData(x, y);
        curve->setPen(pen_of(series));
        if (series.style == Style::points || series.style == Style::big_points) {
            curve->setLineStyle(QCPCurve::lsNone);
            curve->setScatterStyle(symbol_of(series));
        }
    }

    QPointF pixel_of(double x, double y) const {
        // An infinite edge goes just outside the frame, so that it is not drawn.
        const auto within = [](double value, const QCPRange& range) {
            return std::clamp(value, range.lower - range.size() / 8,
                              range.upper + range.size() / 8);
        };
        return {xAxis->coordToPixel(within(x, xAxis->range())),
                yAxis->coordToPixel(within(y, yAxis->range()))};
    }

    void paint_regions(QCPPainter& painter) const {
        painter.setClipRect(axisRect()->rect());
        painter.setPen(theme().tint(Ink::accepted, 0.4F));
        painter.setBrush(theme().tint(Ink::accepted, 0.13F));
        for (const Figure::Region& region : figure_.regions) {
            if (figure_.placeholder.empty()) {
                painter.drawRect(QRectF(pixel_of(region.left, region.top),
                                        pixel_of(region.right, region.bottom)));
            }
        }
    }

    void paint_words(QCPPainter& painter) const {
        const Theme& look = theme();
        const QRectF heading(look.em * 0.6, look.em * 0.2, viewport().width() - look.em * 1.4,
                             look.em * 1.7);
        painter.setFont(look.font(1.0, true));
        painter.setPen(look.ink(Ink::text));
        painter.drawText(heading, Qt::AlignVCenter,
                         painter.fontMetrics().elidedText(qt(figure_.title), Qt::ElideRight,
                                                          qRound(heading.width())));
        painter.setFont(look.font(figure_.placeholder.empty() ? 0.85 : 1.0));
        if (!figure_.placeholder.empty()) {
            painter.setPen(look.ink(Ink::faint));
            painter.drawText(viewport().adjusted(look.em, look.em, -look.em, 0),
                             Qt::AlignCenter | Qt::TextWordWrap, qt(figure_.placeholder));
            return;
        }
        paint_legend(painter,
                     heading.translated(0, legend_fits_beside_title() ? 0 : 1.35 * look.em));
        paint_rules(painter);
        painter.setPen(look.ink(Ink::text));
        for (const Figure::Label& label : figure_.labels) {
            QRectF box(0, 0, painter.fontMetrics().horizontalAdvance(qt(label.text)) + 4,
                       1.1 * look.em);
            box.moveCenter(pixel_of(label.x, label.y) +
                           QPointF(0, label.below ? 1.2 : -1.2) * look.em);
            box.moveRight(std::min<double>(box.right(), viewport().right()));
            painter.fillRect(box, look.panel());
            painter.drawText(box, Qt::AlignCenter, qt(label.text));
        }
    }

    /// The legend fills its room from the right, and leaves out what does not fit.
    void paint_legend(QCPPainter& painter, QRectF room) const {
        const double em = theme().em;
        const auto place_for = [&](const std::string& name) -> std::optional<QPointF> {
            const double width = painter.fontMetrics().horizontalAdvance(qt(name));
            if (name.empty() || width + 1.2 * em > room.width()) {
                return std::nullopt;
            }
            painter.setPen(theme().ink(Ink::faint));
            painter.drawText(room, Qt::AlignRight | Qt::AlignVCenter, qt(name));
            room.setRight(room.right() - width - 2.0 * em);
            return QPointF(room.right() + 1.3 * em, room.center().y());
        };
        for (const Figure::Series& series : std::views::reverse(figure_.series)) {
            const std::optional<QPointF> place = place_for(series.name);
            if (place && series.style == Style::points) {
                const QCPScatterStyle symbol = symbol_of(series);
                symbol.applyTo(&painter, {});
                symbol.drawShape(&painter, *place);
            } else if (place) {
                painter.setPen(pen_of(series));
                painter.drawLine(*place - QPointF(0.6 * em, 0), *place + QPointF(0.4 * em, 0));
            }
        }
        if (const auto place = place_for(shows_band() ? kBandName : "")) {
            painter.setPen(theme().tint(Ink::accepted, 0.4F));
            painter.setBrush(theme().tint(Ink::accepted, 0.13F));
            painter.drawRect(QRectF(*place - QPointF(0.5, 0.35) * em, QSizeF(0.9, 0.7) * em));
        }
    }

    /// The latest label comes first, and one that has no room is left out.
    void paint_rules(QCPPainter& painter) const {
        const QRectF frame = axisRect()->rect();
        const double em = theme().em;
        // Each line of labels is free up to this x.
        std::vector<double> free_until(frame.height() > 14 * em ? 2 : 1, frame.right());
        for (const Figure::Rule& rule : std::views::reverse(figure_.rules)) {
            const double x = xAxis->coordToPixel(rule.x);
            if (x < frame.left() - 1 || x > frame.right() + 1) {
                continue;
            }
            const bool faint = rule.ink == Ink::faint;
            painter.setPen(QPen(theme().ink(rule.ink), faint ? 1.0 : theme().em / 8.0,
                                faint ? Qt::DotLine : Qt::SolidLine));
            painter.drawLine(QLineF(x, frame.top(), x, frame.bottom()));
            const double width = painter.fontMetrics().horizontalAdvance(qt(rule.label));
            const double left = x + 4 + width > frame.right() ? x - 4 - width : x + 4;
            const auto line = std::ranges::find_if(
                free_until, [&](double limit) { return left + width <= limit; });
            if (!rule.label.empty() && line != free_until.end()) {
                const auto row = static_cast<double>(line - free_until.begin());
                painter.setPen(theme().ink(Ink::text));
                painter.drawText(QPointF(left, frame.top() + (0.9 + 1.1 * row) * em),
                                 qt(rule.label));
                *line = std::min(left, x) - 2;
            }
        }
    }

    void resizeEvent(QResizeEvent* event) override {
        set_axes();
        QCustomPlot::resizeEvent(event);
    }

    void mousePressEvent(QMouseEvent* event) override { mouseMoveEvent(event); }

    void mouseMoveEvent(QMouseEvent* event) override {
        if (on_point && figure_.placeholder.empty() && event->buttons().testFlag(Qt::LeftButton)) {
            on_point(xAxis->pixelToCoord(event->position().x()),
                     yAxis->pixelToCoord(event->position().y()));
        }
    }

    Figure figure_;
};

Plot::Plot(const char* name) : canvas_(new Canvas) {
    setObjectName(name);
    setProperty("role", "card");
    fill(*this, {{canvas_, 1}}, 2);
}

void Plot::display(Figure figure) {
    setAccessibleName(qt(figure.title));
    canvas_->display(std::move(figure));
}

const Figure& Plot::figure() const {
    return canvas_->figure();
}

void Plot::on_point(std::function<void(double, double)> action) {
    canvas_->on_point = std::move(action);
    canvas_->setCursor(Qt::PointingHandCursor);
}

void Plot::export_to(const QString& path) {
    save_picture(path, canvas_->size(), [&](QPaintDevice& device) {
        QCPPainter painter(&device);
        painter.setMode(QCPPainter::pmVectorized);
        canvas_->toPainter(&painter);
    });
}

}  // namespace securend::gui
