// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"

#include <QRectF>

class QPainter;

namespace securend::gui {

/// Gives a vector of length 1 in the same direction, or towards the right for a vector of 0.
QPointF unit(QPointF vector);

/// Draws the labels of a map where they cover as little as they can.
class MapLabels {
public:
    struct Label {
        std::string text;
        QPointF anchor;
        /// The label prefers this side of its anchor.
        QPointF side;
        Ink ink = Ink::text;
        bool bold = false;
        /// Such a label keeps close to its anchor, and is left out where there is no room.
        bool is_minor = false;
    };

    MapLabels(QPainter& painter, const QRectF& screen, double em)
        : painter_(painter), screen_(screen), em_(em) {}

    /// Keeps later labels off a symbol.
    void reserve(QPointF centre, double radius) {
        taken_.emplace_back(centre - QPointF(radius, radius), QSizeF(2 * radius, 2 * radius));
    }

    /// Draws a label on the side that it prefers, or else on the side where it covers least.
    void place(const Label& label);

    const std::vector<std::string>& drawn() const { return drawn_; }

private:
    QPainter& painter_;
    QRectF screen_;
    double em_;
    std::vector<QRectF> taken_;
    std::vector<std::string> drawn_;
};

}  // namespace securend::gui
