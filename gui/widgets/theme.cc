// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/theme.h"

#include <QApplication>
#include <QIcon>
#include <QPainter>
#include <QPalette>

namespace securend::gui {
namespace {

// The colours are in the order of Ink.
constexpr std::array<QRgb, 9> kLightInks{0x1b2430, 0x5f6b7a, 0x1d63c9, 0x8a3fc2, 0x137f4b,
                                         0xcb2a36, 0x687585, 0x687585, 0xbf6000};
constexpr std::array<QRgb, 9> kDarkInks{0xe8edf3, 0x9ba8b8, 0x62a5ff, 0xc995f5, 0x45cf8c,
                                        0xff6f78, 0x9ba8b8, 0x9ba8b8, 0xffb340};

constexpr const char* kStyleSheet = R"(
QWidget { font-size: @1em; }
QLabel[role="heading"] { color: @faint; font-size: @0.85em; font-weight: bold; }
QLabel[role="note"] { color: @faint; font-size: @0.9em; }
QFrame[role="card"], QTableView, QPlainTextEdit {
    background: @panel; border: 1px solid @border; border-radius: 6px; }
QTableView { selection-background-color: @selected; selection-color: @text; outline: 0; }
QHeaderView { background: transparent; }
QHeaderView::section { background: transparent; color: @faint; font-size: @0.9em; border: 0;
    border-bottom: 1px solid @border; padding: @0.3em @0.45em; }
QTableView::item { border: 0; padding: 0 @0.25em; }
QTableView::item:selected { background: @selected; }
QScrollBar { background: transparent; width: 11px; height: 11px; }
QScrollBar::handle { background: @disabled; border-radius: 3px; margin: 2px;
    min-width: 7px; min-height: 7px; }
QScrollBar::handle:vertical { min-height: 28px; }
QAbstractScrollArea::corner { background: transparent; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: transparent; }
QTabWidget::pane { border: 0; }
QTabBar::tab { color: @faint; padding: @0.45em @0.7em; margin-bottom: 6px;
    border-bottom: 3px solid transparent; }
QTabBar::tab:selected { color: @text; border-bottom-color: @accent; }
QTabBar::tab:hover { color: @text; }
QPushButton { background: @panel; border: 1px solid @border; border-radius: 5px;
    padding: @0.35em @0.9em; outline: 0; }
QPushButton:hover, QPushButton:focus { border-color: @accent; }
QPushButton[role="choice"] { font-size: @0.9em; padding: @0.45em 0; }
QPushButton[role="main"] { font-size: @1.15em; padding: @0.5em; }
QPushButton:checked, QPushButton[role="main"] {
    background: @accent; border-color: @accent; color: @panel; font-weight: bold; }
QPushButton:disabled { background: @window; border-color: @border; color: @disabled; }
QPushButton:checked:disabled { background: @selected; color: @text; }
QSlider { min-height: @1.4em; }
QSlider::groove:horizontal { height: 4px; border-radius: 2px; background: @border; }
QSlider::sub-page:horizontal { border-radius: 2px; background: @accent; }
QSlider::handle:horizontal { width: @0.8em; margin: -@0.45em 0; border-radius: 4px;
    background: @accent; }
QSlider::handle:horizontal:disabled, QSlider::sub-page:horizontal:disabled { background: @border; }
QProgressBar { background: @border; border: 0; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: @accent; border-radius: 3px; }
QSplitter::handle, QMainWindow::separator { background: @window; }
QStatusBar, QStatusBar QLabel { color: @faint; }
QStatusBar::item { border: 0; }
)";

Theme& current_theme() {
    static Theme current;
    return current;
}

QString style_sheet_of(const Theme& look) {
    QString sheet = kStyleSheet;
    for (const double size_em : {0.25, 0.3, 0.35, 0.45, 0.5, 0.7, 0.8, 0.85, 0.9, 1.0, 1.15, 1.4}) {
        sheet.replace(QString("@%1em").arg(size_em), QString("%1px").arg(look.pixels(size_em)));
    }
    return sheet.replace("@window", look.window().name())
        .replace("@panel", look.panel().name())
        .replace("@border", look.border().name())
        .replace("@text", look.ink(Ink::text).name())
        .replace("@faint", look.ink(Ink::faint).name())
        .replace("@accent", look.ink(Ink::accent).name())
        .replace("@selected", look.tint(Ink::accent, 0.2F).name())
        .replace("@disabled", look.tint(Ink::faint, 0.6F).name());
}

QPalette palette_of(const Theme& look) {
    QPalette palette(look.panel(), look.window());
    for (const auto role : {QPalette::WindowText, QPalette::Text, QPalette::ButtonText}) {
        palette.setColor(role, look.ink(Ink::text));
        palette.setColor(QPalette::Disabled, role, look.tint(Ink::faint, 0.7F));
    }
    palette.setColor(QPalette::Base, look.panel());
    palette.setColor(QPalette::PlaceholderText, look.ink(Ink::faint));
    palette.setColor(QPalette::Highlight, look.ink(Ink::accent));
    palette.setColor(QPalette::HighlightedText, look.panel());
    return palette;
}

}  // namespace

QColor Theme::window() const {
    return {dark ? 0x12171eU : 0xf0f3f7U};
}

QColor Theme::panel() const {
    return {dark ? 0x1c232dU : 0xffffffU};
}

QColor Theme::border() const {
    return {dark ? 0x36414fU : 0xd2d9e2U};
}

QColor Theme::ink(Ink ink) const {
    return {(dark ? kDarkInks : kLightInks).at(static_cast<std::size_t>(ink))};
}

QColor Theme::tint(Ink ink, float share) const {
    const QColor under = panel();
    const QColor over = this->ink(ink);
    const auto mix = [&](float from, float to) { return from + share * (to - from); };
    return QColor::fromRgbF(mix(under.redF(), over.redF()), mix(under.greenF(), over.greenF()),
                            mix(under.blueF(), over.blueF()));
}

QColor Theme::see_through(Ink ink, int alpha) const {
    QColor colour = this->ink(ink);
    colour.setAlpha(alpha);
    return colour;
}

QFont Theme::font(double size_em, bool bold) const {
    QFont font = QApplication::font();
    font.setPixelSize(pixels(size_em));
    font.setBold(bold);
    return font;
}

const Theme& theme() {
    return current_theme();
}

void set_theme(const Theme& chosen) {
    current_theme() = chosen;
    if (qApp->styleSheet().isEmpty()) {
        QApplication::setStyle("Fusion");
    }
    QApplication::setPalette(palette_of(chosen));
    qApp->setStyleSheet(style_sheet_of(chosen));
}

void paint_mark(QPainter& painter, Mark mark, QPointF centre, double radius) {
    const QColor ink = theme().ink(ink_of(mark));
    const bool hollow = mark == Mark::silent || mark == Mark::no_result;
    const auto pen = [](const QColor& colour, double width) {
        return QPen(colour, width, Qt::SolidLine, Qt::RoundCap, Qt::RoundJoin);
    };
    painter.save();
    painter.setRenderHint(QPainter::Antialiasing);
    painter.translate(centre);
    painter.scale(radius, radius);
    painter.setPen(pen(ink, 0.16));
    painter.setBrush(hollow ? theme().panel() : ink);
    QPolygonF sign;
    switch (mark) {
        case Mark::accepted:
            painter.drawEllipse(QPointF(), 0.92, 0.92);
            sign = {{-0.45, 0.03}, {-0.13, 0.36}, {-0.13, 0.36}, {0.45, -0.33}};
            break;
        case Mark::rejected:
            painter.drawRect(QRectF(-0.8, -0.8, 1.6, 1.6));
            sign = {{-0.38, -0.38}, {0.38, 0.38}, {-0.38, 0.38}, {0.38, -0.38}};
            break;
        case Mark::silent:
            painter.drawEllipse(QPointF(), 0.9, 0.9);
            sign = {{-0.4, 0.0}, {0.4, 0.0}};
            break;
        case Mark::no_result:
            painter.drawPolygon(QPolygonF{{0, -0.92}, {0.92, 0}, {0, 0.92}, {-0.92, 0}});
            sign = {{-0.22, 0.22}, {0.22, -0.22}};
            break;
        case Mark::fooled:
            painter.drawPolygon(QPolygonF{{0, -0.88}, {0.92, 0.78}, {-0.92, 0.78}});
            sign = {{0.0, -0.28}, {0.0, 0.14}, {0.0, 0.5}, {0.0, 0.51}};
            break;
    }
    painter.setPen(pen(hollow ? ink : theme().panel(), 0.22));
    painter.drawLines(sign);
    painter.restore();
}

QIcon icon_of(Mark mark) {
    const int side = qRound(theme().em * qApp->devicePixelRatio());
    QPixmap picture(side, side);
    picture.fill(Qt::transparent);
    QPainter painter(&picture);
    paint_mark(painter, mark, QRectF(picture.rect()).center(), side / 2.0);
    painter.end();
    QIcon icon(picture);
    icon.addPixmap(picture, QIcon::Selected);
    return icon;
}

}  // namespace securend::gui
