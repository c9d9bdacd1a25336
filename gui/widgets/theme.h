// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/figure.h"

#include <QColor>
#include <QFont>

class QIcon;
class QPainter;
class QPointF;

namespace securend::gui {

struct Theme {
    bool dark = false;
    bool presenting = false;
    /// Ordinary type is this many pixels high, and everything drawn scales with it.
    int em = 13;

    QColor window() const;
    QColor panel() const;
    QColor border() const;
    QColor ink(Ink ink) const;
    /// Gives the panel's colour with a share of the ink mixed in.
    QColor tint(Ink ink, float share) const;
    QColor see_through(Ink ink, int alpha) const;
    QFont font(double size_em = 1.0, bool bold = false) const;
    int pixels(double size_em) const { return qRound(size_em * em); }

    bool operator==(const Theme&) const = default;
};

/// The whole application has one theme, as it has one palette.
const Theme& theme();
void set_theme(const Theme& chosen);

/// Each mark has its own shape, such as a disc with a tick or a square with a cross.
void paint_mark(QPainter& painter, Mark mark, QPointF centre, double radius);
QIcon icon_of(Mark mark);

inline QString qt(const std::string& text) {
    return QString::fromStdString(text);
}

}  // namespace securend::gui
