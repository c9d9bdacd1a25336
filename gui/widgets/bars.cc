// SPDX-License-Identifier: GPL-3.0-or-later
// This file holds the strips above and below the views.
#include "gui/model/session.h"
#include "gui/widgets/panels.h"

#include <fmt/core.h>

#include <QBoxLayout>
#include <QPushButton>
#include <QSlider>

namespace securend::gui {
namespace {

class NoticeBar final : public Panel {
public:
    explicit NoticeBar(Session& session) : session_(session) {
        setObjectName("notice_bar");
        text_->setObjectName("notice");
        text_->setTextInteractionFlags(Qt::TextSelectableByMouse);
        QPushButton* close = make_button("Dismiss", "dismiss", [&] { session.set_notice({}); });
        fill(*this, {{make_row({{text_, 1}, {close}})}}, 8);
    }

    void refresh() override {
        // The remedy comes last, so a long message loses its middle.
        constexpr qsizetype kEndLetters = 400;
        const QString text = qt(session_.notice().value_or(Notice{}).text);
        text_->setText(text.size() > 2 * kEndLetters
                           ? text.left(kEndLetters) + " … " + text.right(kEndLetters)
                           : text);
        update();
    }

private:
    void paintEvent(QPaintEvent* /*event*/) override {
        const bool is_remark = session_.notice().value_or(Notice{}).kind == Notice::Kind::remark;
        paint_card(*this, is_remark ? Mark::silent : Mark::rejected);
    }

    Session& session_;
    QLabel* text_ = make_label("", "", true);
};

class VerdictBanner final : public Panel {
public:
    explicit VerdictBanner(const Session& session) : session_(session) {
        QWidget* words = make_column({{make_row({{verdict_, 5}, {context_, 6}})}, {reason_}});
        QWidget* numbers = make_column({{distance_}, {flight_}});
        words->layout()->setSpacing(0);
        numbers->layout()->setSpacing(0);
        QWidget* row = make_row({{icon_}, {words, 3}, {numbers, 1}});
        row->layout()->setSpacing(16);
        fill(*this, {{row}})->setContentsMargins(16, 8, 16, 10);
    }

    void refresh() override {
        const std::optional<History::Id> id = session_.current();
        if (id && session_.state() != Session::State::calibrating) {
            show_entry(session_.history().at(*id));
        } else {
            show_activity();
        }
        icon_->display(mark_);
        update();
    }

private:
    void show_entry(const Entry& entry) {
        mark_ = entry.mark;
        verdict_->display(headline_for(entry.mark), ink_of(entry.mark));
        context_->display(fmt::format("{} → {} · {} · round {}", entry.verifier(), entry.peer(),
                                      entry.protocol(), entry.round),
                          Ink::faint);
        reason_->display(entry.explanation());
        distance_->display(entry.is_measured() ? length_text(entry.distance_m) : "");
        flight_->display(entry.is_measured() ? duration_text(entry.tof_ns) : "", Ink::faint);
    }

    void show_activity() {
        const bool idle = session_.state() == Session::State::idle;
        const scenario::Scenario& setting = session_.setting();
        mark_.reset();
        verdict_->display(idle ? "READY" : "WORKING", Ink::faint);
        context_->display(
            fmt::format("{} {} radios · {}", setting.nodes.size(),
                        setting.is_virtual() ? "virtual" : "real", setting.protocol.kind),
            Ink::faint);
        const std::string question = fmt::format(
            "Press Start, and {} will judge whether {} is a neighbor",
            setting.nodes[session_.pair().verifier].name, setting.nodes[session_.pair().peer].name);
        reason_->display(idle ? question : session_.activity() + "…");
        if (idle && !session_.document().fault().empty()) {
            verdict_->display("NOT READY", Ink::faint);
            reason_->display("The scenario has a fault, which the Scenario view points to");
        }
        distance_->display("");
        flight_->display("");
    }

    void paintEvent(QPaintEvent* /*event*/) override { paint_card(*this, mark_); }

    const Session& session_;
    std::optional<Mark> mark_;
    MarkIcon* icon_ = new MarkIcon(3.8);
    Caption* verdict_ = new Caption("verdict", 2.5, true);
    Caption* context_ = new Caption("context", 1.1, false, Qt::AlignRight);
    Caption* reason_ = new Caption("reason", 1.45, false);
    Caption* distance_ = new Caption("distance", 2.5, false, Qt::AlignRight);
    Caption* flight_ = new Caption("flight", 1.45, false, Qt::AlignRight);
};

class Scrubber final : public Panel {
public:
    explicit Scrubber(Session& session) : session_(session) {
        slider_->setObjectName("scrubber");
        slider_->setAccessibleName("Round");
        follow_ = make_button("Latest", "follow", [&] { session.follow(); });
        follow_->setToolTip("Leave this moment, and free the controls");
        fill(*this, {{make_row({{slider_, 1}, {round_}, {follow_}})}});
        connect(slider_, &QSlider::valueChanged, this, [this](int rounds_in) {
            if (!session_.history().empty()) {
                session_.pin(session_.history().last_of_round(first_round_ + rounds_in));
            }
        });
    }

    void refresh() override {
        const History& history = session_.history();
        const QSignalBlocker blocker(slider_);
        slider_->setEnabled(!history.empty());
        follow_->setEnabled(session_.is_pinned());
        follow_->setText(session_.is_live() ? "Back to live" : "Latest");
        if (history.empty()) {
            slider_->setRange(0, 0);
            round_->setText("no rounds yet");
            return;
        }
        const std::uint64_t last = history.at(history.end_id() - 1).round;
        const std::uint64_t shown = history.at(*session_.cursor()).round;
        first_round_ = history.at(history.first_id()).round;
        const auto place_of = [&](std::uint64_t round) {
            return static_cast<int>(std::min<std::uint64_t>(round - first_round_, INT_MAX));
        };
        if (!slider_->isSliderDown()) {
            slider_->setRange(0, place_of(last));
            slider_->setValue(place_of(shown));
        }
        slider_->setPageStep(std::max(1, slider_->maximum() / 20));
        round_->setText(QString("round %1 of %2").arg(shown).arg(last));
        round_->setMinimumWidth(
            round_->fontMetrics().horizontalAdvance(QString("round %1 of %1").arg(last)));
    }

private:
    Session& session_;
    std::uint64_t first_round_ = 1;
    QSlider* slider_ = new QSlider(Qt::Horizontal);
    QLabel* round_ = make_label("", "note");
    QPushButton* follow_ = nullptr;
};

}  // namespace

Panel* make_notice_bar(Session& session) {
    return new NoticeBar(session);
}

Panel* make_verdict_banner(const Session& session) {
    return new VerdictBanner(session);
}

Panel* make_scrubber(Session& session) {
    return new Scrubber(session);
}

}  // namespace securend::gui
