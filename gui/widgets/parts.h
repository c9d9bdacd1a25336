// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/widgets/theme.h"

#include <QLabel>
#include <functional>

class QAbstractButton;
class QBoxLayout;
class QPushButton;
class QSplitter;

/// The views are made of these small widgets.
namespace securend::gui {

/// A panel shows a part of the session. While it is visible, the window calls `refresh` after every
/// change.
class Panel : public QFrame {
public:
    virtual void refresh() = 0;
};

/// A plot or a table that can be saved derives from this. The window offers those that are visible.
class Exportable {
public:
    virtual ~Exportable() = default;

    virtual QString export_name() const = 0;
    virtual QStringList export_suffixes() const { return {"png", "pdf"}; }
    /// The suffix of `path` chooses the format. It throws if the file cannot be written.
    virtual void export_to(const QString& path) = 0;
};

/// Adds the suffix to a name that has none. The result is empty if the user gives up.
QString ask_where_to_save(QWidget* parent, const QString& title, const QString& proposal,
                          const QString& suffix);

/// Saves what `paint` draws on an area of `size` pixels: PNG at double scale, or PDF.
void save_picture(const QString& path, QSize size, const std::function<void(QPaintDevice&)>& paint);

/// A caption is one line of text that shrinks to fit, and so never moves its neighbors.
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

    /// Without a mark, it shows a dashed ring.
    void display(std::optional<Mark> mark);

private:
    void paintEvent(QPaintEvent* event) override;

    double size_em_;
    std::optional<Mark> mark_;
};

/// Gives a verdict's word in capitals.
std::string headline_for(Mark mark);

/// Paints the widget's ground as a card, tinted by the mark.
void paint_card(QWidget& widget, std::optional<Mark> mark);

/// The label shows plain text. `role` picks the style "heading" or "note".
QLabel* make_label(const QString& text, const char* role = "", bool wraps = false);
QPushButton* make_button(const QString& text, const char* name, std::function<void()> on_click);

/// Makes an on-off switch with its label on the right.
QAbstractButton* make_switch(const QString& text, const char* name);

struct Share {
    QWidget* widget;
    int weight = 0;
};

/// These two put widgets side by side, or one above the other, without margins.
QWidget* make_row(std::initializer_list<Share> parts);
QWidget* make_column(std::initializer_list<Share> parts);
/// A split has handles between its parts. The window remembers their places by `name`.
QSplitter* make_split(const char* name, Qt::Orientation orientation,
                      std::initializer_list<Share> parts);
/// Puts `parts` one above the other in `panel`.
QBoxLayout* fill(QWidget& panel, std::initializer_list<Share> parts, int margin = 0);

}  // namespace securend::gui
