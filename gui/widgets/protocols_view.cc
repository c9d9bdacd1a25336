// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/atomic_file.h"
#include "gui/model/comparison.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/plot.h"

#include <fmt/core.h>

#include <QBoxLayout>
#include <QPushButton>

namespace securend::gui {
namespace {

class ProtocolCard final : public QWidget {
public:
    explicit ProtocolCard(const std::string& kind)
        : verdict_(new Caption(("verdict_" + kind).c_str(), 1.4, true, Qt::AlignHCenter)) {
        auto* name = new Caption("", 1.5, true, Qt::AlignHCenter);
        auto* rule = new Caption("", 0.9, false, Qt::AlignHCenter);
        name->display(kind);
        rule->display(rule_of(kind), Ink::faint);
        reason_->setObjectName(qt("reason_" + kind));
        reason_->setAlignment(Qt::AlignHCenter | Qt::AlignTop);
        reason_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
        fill(*this, {{name}, {rule}, {icon_, 1}, {verdict_}, {reason_}, {tally_}, {caught_}}, 8)
            ->setSpacing(3);
    }

    void display(const Judgement& judged, bool is_comparing) {
        const Entry* entry = judged.latest;
        mark_ = entry != nullptr ? std::optional(entry->mark) : std::nullopt;
        icon_->display(mark_);
        reason_->setFixedHeight(theme().pixels(3.9));
        if (entry == nullptr) {
            verdict_->display(judged.can_run ? "NOT RUN" : "CANNOT RUN", Ink::faint);
            reason_->setText(!judged.can_run
                                 ? "beacons need synchronised clocks, and these run free"
                             : is_comparing ? "its turn is coming"
                                            : "press Compare to give it a turn");
            tally_->display("");
            caught_->display("");
        } else {
            const std::optional<double>& caught_ns = entry->caught_ns;
            verdict_->display(headline_for(*mark_), ink_of(*mark_));
            // The verdict FOOLED already says that a relay carried the signal.
            reason_->setText(qt(entry->explanation()).section(", but ", 0, 0));
            tally_->display(fmt::format("accepted {} of {}", judged.accepts, judged.decisions),
                            Ink::faint);
            caught_->display(caught_ns ? "catches ≥ " + duration_text(*caught_ns) : "no guarantee",
                             Ink::faint);
        }
        update();
    }

private:
    void paintEvent(QPaintEvent* /*event*/) override { paint_card(*this, mark_); }

    std::optional<Mark> mark_;
    MarkIcon* icon_ = new MarkIcon(3.0);
    Caption* verdict_;
    QLabel* reason_ = make_label("", "", true);
    Caption* tally_ = new Caption("", 0.9, false, Qt::AlignHCenter);
    Caption* caught_ = new Caption("", 0.9, false, Qt::AlignHCenter);
};

class ProtocolsView final : public Panel, public Exportable {
public:
    explicit ProtocolsView(Session& session) : session_(session) {
        QWidget* row = make_row({});
        for (const std::string& kind : protocol::kind_names()) {
            static_cast<QBoxLayout*>(row->layout())
                ->addWidget(cards_.emplace_back(new ProtocolCard(kind)), 1);
        }
        compare_ = make_button("", "compare",
                               [this] { session_.set_comparing(!session_.is_comparing()); });
        fill(*this, {{row, 1}, {plot_, 1}, {make_row({{compare_}, {note_, 1}})}});
    }

    void refresh() override {
        const std::vector<Judgement> judgements = compare_protocols(session_);
        for (std::size_t i = 0; i < cards_.size(); ++i) {
            cards_[i]->display(judgements[i], session_.is_comparing());
        }
        plot_->display(comparison_figure(judgements));
        plot_->setVisible(height() > 27 * theme().em);
        compare_->setText(session_.is_comparing() ? "Stop comparing" : "Compare");
        note_->display(
            "Each verdict comes from that protocol's own exchanges. Comparing runs them in turn, "
            "so the run's record and audit hold them all.",
            Ink::faint);
    }

    QString export_name() const override { return "Protocols"; }
    QStringList export_suffixes() const override { return {"csv"}; }
    void export_to(const QString& path) override {
        write_file_atomically(path.toStdString(),
                              to_csv(comparison_table(compare_protocols(session_))),
                              IfExists::replace);
    }

private:
    void resizeEvent(QResizeEvent* /*event*/) override { refresh(); }

    Session& session_;
    QPushButton* compare_ = nullptr;
    std::vector<ProtocolCard*> cards_;
    Plot* plot_ = new Plot("comparison");
    Caption* note_ = new Caption("", 0.9, false);
};

}  // namespace

Panel* make_protocols_view(Session& session) {
    return new ProtocolsView(session);
}

}  // namespace securend::gui
