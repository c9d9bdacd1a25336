// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/widgets/theme.h"

#include <QLabel>
#include <functional>

class QAbstractButton;
class QBoxLayout;
class QPushButton;
class QSplitter;

/// The small things that the views are made of.
namespace securend::gui {

/// A part of the window that shows the session. While it is visible, the window calls `refresh`
/// after every change.
class Panel : public QFrame {
public:
    virtual void refresh() = 0;
};

/// A plot or a table that can be saved. The window offers those that are visible.
class Exportable {
public:
    virtual ~Exportable() = default;

    virtual QString export_name() const = 0;
    virtual bool is_table() const { return false; }
    /// As PNG, PDF or CSV, by the suffix. Throws if it cannot.
    virtual void export_to(const QString& path) = 0;
};

/// Adds the suffix to a name that has none. Empty if the user gives up.
QString ask_where_to_save(QWidget* parent, const QString& title, const QString& proposal,
                          const QString& suffix);

/// Saves what `paint` draws on an area of `size` pixels: PNG at double scale, or PDF.
void save_picture(const QString& path, QSize size, const std::function<void(QPaintDevice&)>& paint);

/// One line of text that shrinks to fit, and so never moves its neighbors.
class Caption final : public QLabel {
public:
    Caption(const char* name, double size_em, bool bold, Qt::Alignment alignment = Qt::AlignLeft);

    void display(const std::string& text, Ink ink = Ink::text);
    QSize sizeHint() const override;
    QSize minimumSizeHint() const override { return {0, sizeHint().height()}; }

private:
    void paintEvent(QPaintEvent* event) override;

    double size_em_;
    bool bold_;
    Ink ink_ = Ink::text;
};

class MarkIcon final : public QWidget {
public:
    explicit MarkIcon(double size_em) : size_em_(size_em) {}

    /// Without a mark, a dashed ring.
    void display(std::optional<Mark> mark);

private:
    void paintEvent(QPaintEvent* event) override;

    double size_em_;
    std::optional<Mark> mark_;
};

/// A verdict's word in capitals.
std::string headline_for(Mark mark);

/// The ground of a verdict: a card, tinted by its mark.
void paint_card(QWidget& widget, std::optional<Mark> mark);

/// Plain text. `role` picks a style: "heading" or "note".
QLabel* make_label(const QString& text, const char* role = "", bool wraps = false);
QPushButton* make_button(const QString& text, const char* name, std::function<void()> on_click);

/// On or off, with its label on the right.
QAbstractButton* make_switch(const QString& text, const char* name);

struct Share {
    QWidget* widget;
    int weight = 0;
};

/// Side by side, or one above the other, without margins.
QWidget* make_row(std::initializer_list<Share> parts);
QWidget* make_column(std::initializer_list<Share> parts);
/// The same, with handles. The window remembers their places by `name`.
QSplitter* make_split(const char* name, Qt::Orientation orientation,
                      std::initializer_list<Share> parts);
/// Puts `parts` one above the other in `panel`.
QBoxLayout* fill(QWidget& panel, std::initializer_list<Share> parts, int margin = 0);

}  // namespace securend::gui
