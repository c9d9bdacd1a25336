// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/parts.h"

#include "common/atomic_file.h"
#include "common/input_error.h"

#include <QBoxLayout>
#include <QBuffer>
#include <QFileDialog>
#include <QPainter>
#include <QPdfWriter>
#include <QPushButton>
#include <QSplitter>

namespace securend::gui {
namespace {

constexpr int kGap = 8;

QBoxLayout* lay_out(QWidget& owner, QBoxLayout::Direction direction,
                    std::initializer_list<Share> parts, int margin) {
    auto* layout = new QBoxLayout(direction, &owner);
    layout->setContentsMargins(margin, margin, margin, margin);
    layout->setSpacing(kGap);
    for (const Share& part : parts) {
        layout->addWidget(part.widget, part.weight);
    }
    return layout;
}

class Switch final : public QAbstractButton {
public:
    QSize sizeHint() const override {
        return {theme().pixels(3.0) + fontMetrics().horizontalAdvance(text()), theme().pixels(1.6)};
    }

private:
    void paintEvent(QPaintEvent* /*event*/) override {
        const double em = theme().em;
        const QRectF track(1, (height() - 1.25 * em) / 2, 2.2 * em, 1.25 * em);
        const double radius = track.height() / 2;
        QPainter painter(this);
        painter.setRenderHint(QPainter::Antialiasing);
        painter.setOpacity(isEnabled() ? 1.0 : 0.5);
        painter.setPen(hasFocus() ? QPen(theme().ink(Ink::text)) : Qt::NoPen);
        painter.setBrush(isChecked() ? theme().ink(Ink::accent) : theme().tint(Ink::faint, 0.5F));
        painter.drawRoundedRect(track, radius, radius);
        painter.setPen(Qt::NoPen);
        painter.setBrush(theme().panel());
        const QPointF knob(isChecked() ? track.right() - radius : track.left() + radius,
                           track.center().y());
        painter.drawEllipse(knob, 0.75 * radius, 0.75 * radius);
        painter.setPen(theme().ink(Ink::text));
        painter.drawText(rect().adjusted(theme().pixels(2.8), 0, 0, 0), Qt::AlignVCenter, text());
    }
};

}  // namespace

QString ask_where_to_save(QWidget* parent, const QString& title, const QString& proposal,
                          const QString& suffix) {
    QFileDialog dialog(parent, title, proposal, "*." + suffix);
    dialog.setAcceptMode(QFileDialog::AcceptSave);
    dialog.setDefaultSuffix(suffix);
    return dialog.exec() == QDialog::Accepted ? dialog.selectedFiles().front() : QString();
}

void save_picture(const QString& path, QSize size,
                  const std::function<void(QPaintDevice&)>& paint) {
    QBuffer bytes;
    bytes.open(QIODevice::WriteOnly);
    if (path.endsWith(".pdf", Qt::CaseInsensitive)) {
        QPdfWriter page(&bytes);
        page.setResolution(72);
        page.setPageSize(QPageSize(size, "", QPageSize::ExactMatch));
        page.setPageMargins({});
        paint(page);
    } else if (path.endsWith(".png", Qt::CaseInsensitive)) {
        QImage image(2 * size, QImage::Format_RGB32);
        image.setDevicePixelRatio(2);
        image.fill(theme().panel());
        paint(image);
        image.save(&bytes, "PNG");
    } else {
        throw InputError(path.toStdString(), 0, "a picture's name must end in .png or .pdf");
    }
    write_file_atomically(path.toStdString(), bytes.data().toStdString(), IfExists::replace);
}

Caption::Caption(const char* name, double size_em, bool bold, Qt::Alignment alignment)
    : size_em_(size_em), bold_(bold) {
    setObjectName(name);
    setTextFormat(Qt::PlainText);
    setAlignment(alignment | Qt::AlignVCenter);
    setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
}

void Caption::display(const std::string& text, Ink ink) {
    ink_ = ink;
    setText(qt(text));
    update();
}

QSize Caption::sizeHint() const {
    return {0, QFontMetrics(theme().font(size_em_, bold_)).height()};
}

void Caption::paintEvent(QPaintEvent* /*event*/) {
    constexpr double kLeastShare = 0.6;
    QFont font = theme().font(size_em_, bold_);
    const int least = theme().pixels(std::max(0.8, kLeastShare * size_em_));
    while (font.pixelSize() > least && QFontMetrics(font).horizontalAdvance(text()) >= width()) {
        font.setPixelSize(font.pixelSize() - 1);
    }
    QPainter painter(this);
    painter.setFont(font);
    painter.setPen(theme().ink(ink_));
    painter.drawText(rect(), static_cast<int>(alignment()),
                     QFontMetrics(font).elidedText(text(), Qt::ElideRight, width()));
}

void MarkIcon::display(std::optional<Mark> mark) {
    mark_ = mark;
    setMinimumSize(theme().pixels(size_em_), theme().pixels(size_em_));
    update();
}

void MarkIcon::paintEvent(QPaintEvent* /*event*/) {
    QPainter painter(this);
    const double radius = theme().pixels(size_em_) / 2.0;
    if (mark_) {
        paint_mark(painter, *mark_, QRectF(rect()).center(), radius);
        return;
    }
    painter.setRenderHint(QPainter::Antialiasing);
    painter.setPen(QPen(theme().border(), radius / 8, Qt::DotLine, Qt::RoundCap));
    painter.drawEllipse(QRectF(rect()).center(), 0.9 * radius, 0.9 * radius);
}

std::string headline_for(Mark mark) {
    return qt(word_for(mark)).toUpper().toStdString();
}

void paint_card(QWidget& widget, std::optional<Mark> mark) {
    QPainter painter(&widget);
    painter.setRenderHint(QPainter::Antialiasing);
    painter.setPen(mark ? theme().tint(ink_of(*mark), 0.55F) : theme().border());
    painter.setBrush(mark ? theme().tint(ink_of(*mark), 0.09F) : theme().panel());
    painter.drawRoundedRect(QRectF(widget.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 6, 6);
}

QLabel* make_label(const QString& text, const char* role, bool wraps) {
    auto* label = new QLabel(text);
    label->setTextFormat(Qt::PlainText);
    label->setProperty("role", role);
    label->setWordWrap(wraps);
    return label;
}

QPushButton* make_button(const QString& text, const char* name, std::function<void()> on_click) {
    auto* button = new QPushButton(text);
    button->setObjectName(name);
    QObject::connect(button, &QPushButton::clicked, button, std::move(on_click));
    return button;
}

QAbstractButton* make_switch(const QString& text, const char* name) {
    auto* button = new Switch;
    button->setText(text);
    button->setObjectName(name);
    button->setCheckable(true);
    button->setFocusPolicy(Qt::TabFocus);
    return button;
}

QWidget* make_row(std::initializer_list<Share> parts) {
    auto* row = new QWidget;
    lay_out(*row, QBoxLayout::LeftToRight, parts, 0);
    return row;
}

QWidget* make_column(std::initializer_list<Share> parts) {
    auto* column = new QWidget;
    fill(*column, parts);
    return column;
}

QSplitter* make_split(const char* name, Qt::Orientation orientation,
                      std::initializer_list<Share> parts) {
    // Sizes beyond any screen are scaled down together, which keeps their ratio.
    constexpr int kPixelsPerWeight = 10'000;
    auto* split = new QSplitter(orientation);
    split->setObjectName(name);
    split->setHandleWidth(kGap);
    split->setChildrenCollapsible(false);
    QList<int> sizes;
    for (const Share& part : parts) {
        split->addWidget(part.widget);
        sizes.push_back(part.weight * kPixelsPerWeight);
    }
    split->setSizes(sizes);
    return split;
}

QBoxLayout* fill(QWidget& panel, std::initializer_list<Share> parts, int margin) {
    return lay_out(panel, QBoxLayout::TopToBottom, parts, margin);
}

}  // namespace securend::gui
