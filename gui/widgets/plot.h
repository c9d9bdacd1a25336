// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/widgets/parts.h"

namespace securend::gui {

/// Draws a Figure, on a card. It is the only user of QCustomPlot.
class Plot final : public QFrame, public Exportable {
public:
    explicit Plot(const char* name);

    void display(Figure figure);
    const Figure& figure() const;

    /// The action gets x and y while the left button is down on the plot.
    void on_point(std::function<void(double x, double y)> action);

    QString export_name() const override { return qt(figure().title); }
    void export_to(const QString& path) override;

private:
    class Canvas;

    Canvas* canvas_;
};

}  // namespace securend::gui
