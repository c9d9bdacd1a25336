// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/map_labels.h"

#include "gui/widgets/theme.h"

#include <QPainter>
#include <cmath>

namespace securend::gui {

QPointF unit(QPointF vector) {
    const double length = std::hypot(vector.x(), vector.y());
    return length > 0 ? vector / length : QPointF(1, 0);
}

void MapLabels::place(const Label& label) {
    painter_.setFont(theme().font((label.bold ? 1.0 : 0.92) * em_ / theme().em, label.bold));
    const QSizeF size(painter_.fontMetrics().horizontalAdvance(qt(label.text)) + 0.4 * em_,
                      1.25 * em_);
    const QPointF across(label.side.y(), -label.side.x());
    std::optional<QRectF> best;
    double least_cost = 0.0;
    for (const double gap_em : label.is_minor ? std::vector{0.45} : std::vector{1.0, 2.2, 3.4}) {
        for (const QPointF side :
             {label.side, unit(label.side + across), unit(label.side - across), across, -across,
              -label.side, -unit(label.side + across), -unit(label.side - across)}) {
            QRectF box({}, size);
            const QPointF reach = side / std::max(std::abs(side.x()), std::abs(side.y()));
            box.moveCenter(label.anchor + side * gap_em * em_ +
                           QPointF(reach.x() * size.width(), reach.y() * size.height()) / 2);
            const auto area = [](const QRectF& part) { return part.width() * part.height(); };
            double cost = 2 * (area(box) - area(box & screen_));
            for (const QRectF& other : taken_) {
                cost += area(box & other);
            }
            if (!best || cost < least_cost - 1) {
                best = box;
                least_cost = cost;
            }
        }
    }
    if (label.is_minor && least_cost > 0.15 * size.width() * size.height()) {
        return;
    }
    QColor ground = theme().panel();
    ground.setAlpha(200);
    painter_.setPen(Qt::NoPen);
    painter_.setBrush(ground);
    painter_.drawRoundedRect(*best, 3, 3);
    painter_.setPen(theme().ink(label.ink));
    painter_.drawText(*best, Qt::AlignCenter, qt(label.text));
    taken_.push_back(*best);
    drawn_.push_back(label.text);
}

}  // namespace securend::gui
