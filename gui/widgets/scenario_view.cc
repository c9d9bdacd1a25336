// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/map_view.h"
#include "gui/widgets/panels.h"

#include <QPlainTextEdit>
#include <QPushButton>
#include <QRegularExpression>
#include <QScrollBar>
#include <QSplitter>
#include <QSyntaxHighlighter>

namespace securend::gui {
namespace {

class TomlColours final : public QSyntaxHighlighter {
public:
    using QSyntaxHighlighter::QSyntaxHighlighter;

private:
    void highlightBlock(const QString& line) override {
        static const QRegularExpression token(R"re((^\s*\[.*?\]+)|("(?:\\.|[^"\\])*")|(#.*))re");
        constexpr std::array kInks{Ink::accent, Ink::relay, Ink::faint};
        for (const QRegularExpressionMatch& match : token.globalMatch(line)) {
            setFormat(static_cast<int>(match.capturedStart()),
                      static_cast<int>(match.capturedLength()),
                      theme().ink(kInks.at(match.lastCapturedIndex() - 1)));
        }
    }
};

class ScenarioView final : public Panel {
public:
    explicit ScenarioView(Session& session)
        : session_(session), preview_(new MapView("preview", session)) {
        editor_->setObjectName("editor");
        editor_->setAccessibleName("Scenario");
        editor_->setLineWrapMode(QPlainTextEdit::NoWrap);
        editor_->setStyleSheet("QPlainTextEdit { font-family: monospace; }");
        status_->setObjectName("editor_status");
        connect(editor_, &QPlainTextEdit::textChanged, this, [this] {
            // Qt reports a change of colours as a change of the text.
            const std::string text = editor_->toPlainText().toStdString();
            if (!loading_ && text != typed_) {
                session_.edit(shown_ = typed_ = text);
            }
        });
        restart_ = make_button("Run this text", "restart", [&] { session.start(); });
        QWidget* split =
            make_split("scenario_split", Qt::Horizontal, {{editor_, 3}, {preview_, 2}});
        fill(*this, {{split, 1}, {make_row({{icon_}, {status_, 1}, {restart_}})}});
    }

    void refresh() override {
        const Document& document = session_.document();
        loading_ = true;
        if (shown_ != document.text()) {
            const int scrolled = editor_->verticalScrollBar()->value();
            editor_->setPlainText(qt(shown_ = document.text()));
            typed_ = editor_->toPlainText().toStdString();
            editor_->verticalScrollBar()->setValue(scrolled);
        }
        if (coloured_in_ != theme()) {
            coloured_in_ = theme();
            colours_->rehighlight();
        }
        loading_ = false;

        preview_->setVisible(!theme().presenting);
        const bool valid = document.fault().empty();
        icon_->display(valid ? Mark::accepted : Mark::rejected);
        status_->setText(!valid               ? qt(document.fault())
                         : session_.is_live() ? "Valid. What you type takes effect in the next run."
                                              : "Valid.");
        restart_->setEnabled(valid);
        QList<QTextEdit::ExtraSelection> marks;
        const QTextBlock line =
            editor_->document()->findBlockByNumber(static_cast<int>(document.fault_line()) - 1);
        if (line.isValid()) {
            QTextCharFormat format;
            format.setBackground(theme().tint(Ink::rejected, 0.2F));
            format.setProperty(QTextFormat::FullWidthSelection, true);
            marks.push_back({QTextCursor(line), format});
        }
        editor_->setExtraSelections(marks);
    }

private:
    Session& session_;
    MapView* preview_;
    /// These are the document's text and the editor's, which has plain spaces in place of unusual
    /// ones.
    std::string shown_;
    std::string typed_;
    bool loading_ = false;
    Theme coloured_in_ = theme();
    QPlainTextEdit* editor_ = new QPlainTextEdit;
    TomlColours* colours_ = new TomlColours(editor_->document());
    MarkIcon* icon_ = new MarkIcon(1.3);
    QLabel* status_ = make_label("", "", true);
    QPushButton* restart_ = nullptr;
};

}  // namespace

Panel* make_scenario_view(Session& session) {
    return new ScenarioView(session);
}

}  // namespace securend::gui
