// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/widgets/map_painter.h"
#include "gui/widgets/parts.h"

namespace securend::gui {

/// This widget shows the map, and lets the mouse move it and the things on it.
class MapView final : public Panel, public Exportable {
public:
    MapView(const char* name, Session& session);

    void refresh() override;

    /// These two describe the map as it was last drawn.
    const PaintedMap& painted() const { return painted_; }
    const MapFrame& frame() const { return frame_; }

    QString export_name() const override { return "Map"; }
    void export_to(const QString& path) override;

private:
    void paintEvent(QPaintEvent* event) override;
    void mousePressEvent(QMouseEvent* event) override;
    void mouseMoveEvent(QMouseEvent* event) override;
    void mouseReleaseEvent(QMouseEvent* event) override;
    void mouseDoubleClickEvent(QMouseEvent* event) override;
    void wheelEvent(QWheelEvent* event) override;

    std::optional<Handle> handle_at(QPointF pixel) const;
    bool can_edit() const;

    Session& session_;
    MapFrame frame_;
    PaintedMap painted_;
    /// Once the user has moved the map, it no longer fits itself.
    bool moved_ = false;
    std::string scenario_file_;
    std::optional<QPointF> pressed_at_;
    std::optional<Handle> dragged_;
};

}  // namespace securend::gui
