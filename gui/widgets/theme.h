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
    /// The size of ordinary type in pixels, which everything drawn goes by.
    int em = 13;

    QColor window() const;
    QColor panel() const;
    QColor border() const;
    QColor ink(Ink ink) const;
    /// The panel's colour with a share of the ink mixed in.
    QColor tint(Ink ink, float share) const;
    QColor see_through(Ink ink, int alpha) const;
    QFont font(double size_em = 1.0, bool bold = false) const;
    int pixels(double size_em) const { return qRound(size_em * em); }

    bool operator==(const Theme&) const = default;
};

/// The application's, like its palette.
const Theme& theme();
void set_theme(const Theme& chosen);

/// A disc with a tick, a square with a cross, a triangle with "!", and so on.
void paint_mark(QPainter& painter, Mark mark, QPointF centre, double radius);
QIcon icon_of(Mark mark);

inline QString qt(const std::string& text) {
    return QString::fromStdString(text);
}

}  // namespace securend::gui
