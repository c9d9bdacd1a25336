// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/figures.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/plot.h"
#include "gui/widgets/table_view.h"

#include <QAbstractButton>
#include <QComboBox>
#include <QLineEdit>
#include <QScrollBar>
#include <QSplitter>

namespace securend::gui {
namespace {

class DecisionsView final : public Panel {
public:
    explicit DecisionsView(Session& session) : session_(session) {
        mark_->setObjectName("filter_verdict");
        mark_->addItem("Any verdict");
        for (const Mark mark : kMarks) {
            mark_->addItem(qt(word_for(mark)));
        }
        protocol_->setObjectName("filter_protocol");
        protocol_->addItem("Any protocol");
        for (const std::string& kind : protocol::kind_names()) {
            protocol_->addItem(qt(kind));
        }
        text_->setObjectName("filter_text");
        text_->setPlaceholderText("Name or reason");
        text_->setClearButtonEnabled(true);
        count_->setObjectName("filter_count");
        const auto filter_again = [this] { refresh(); };
        connect(mark_, &QComboBox::currentIndexChanged, this, filter_again);
        connect(protocol_, &QComboBox::currentIndexChanged, this, filter_again);
        connect(only_pair_, &QAbstractButton::toggled, this, filter_again);
        connect(text_, &QLineEdit::textChanged, this, filter_again);
        // These are the time of flight and the SNR.
        history_->set_detail_columns({5, 7});
        history_->on_select([this](std::size_t row) {
            const History::Id id = selection_.ids().at(row);
            session_.pin(id);
            session_.focus(session_.history().at(id).pair());
        });

        QWidget* filters = make_row({{mark_}, {protocol_}, {only_pair_}, {text_, 1}, {count_}});
        QWidget* details =
            make_split("decision_details", Qt::Horizontal, {{frames_, 1}, {correlation_, 1}});
        fill(*this,
             {{filters},
              {make_split("decisions_split", Qt::Vertical, {{history_, 5}, {details, 4}}), 1}});
    }

    void refresh() override {
        const History& history = session_.history();
        const QScrollBar& bar = *history_->verticalScrollBar();
        bool keeps_to_end = bar.value() == bar.maximum() || was_pinned_;
        const Selection::Filter wanted = filter();
        if (wanted != selection_.filter() || history_number_ != session_.history_number()) {
            history_number_ = session_.history_number();
            selection_.reset(wanted);
            keeps_to_end = true;
        }
        selection_.update(history);
        const std::deque<History::Id>& ids = selection_.ids();
        history_->display(decision_table(history, selection_));
        count_->setText(
            QString("%1 of %2").arg(ids.size()).arg(history.end_id() - history.first_id()));

        was_pinned_ = session_.is_pinned();
        const std::optional<History::Id> current = was_pinned_ ? session_.current() : std::nullopt;
        const auto found = current ? std::ranges::lower_bound(ids, *current) : ids.end();
        const bool is_listed = found != ids.end() && *found == *current;
        history_->select(is_listed ? std::optional(found - ids.begin()) : std::nullopt);
        if (!was_pinned_ && keeps_to_end) {
            history_->scrollToBottom();
        }

        frames_->display(frames_figure(session_));
        correlation_->display(correlation_figure(session_));
    }

private:
    Selection::Filter filter() const {
        Selection::Filter filter{.text = text_->text().trimmed().toStdString()};
        if (mark_->currentIndex() > 0) {
            filter.mark = kMarks.at(mark_->currentIndex() - 1);
        }
        if (protocol_->currentIndex() > 0) {
            filter.protocol = protocol_->currentText().toStdString();
        }
        if (only_pair_->isChecked()) {
            filter.pair = session_.pair();
        }
        return filter;
    }

    Session& session_;
    Selection selection_;
    std::uint64_t history_number_ = 0;
    bool was_pinned_ = false;
    QComboBox* mark_ = new QComboBox;
    QComboBox* protocol_ = new QComboBox;
    QAbstractButton* only_pair_ = make_switch("This pair", "filter_pair");
    QLineEdit* text_ = new QLineEdit;
    QLabel* count_ = make_label("", "note");
    TableView* history_ = new TableView("history", "Decisions");
    Plot* frames_ = new Plot("frames");
    Plot* correlation_ = new Plot("correlation");
};

}  // namespace

Panel* make_decisions_view(Session& session) {
    return new DecisionsView(session);
}

}  // namespace securend::gui
