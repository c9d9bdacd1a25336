// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/session.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/plot.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QDoubleSpinBox>
#include <QProgressBar>
#include <QPushButton>

namespace securend::gui {
namespace {

class SurveyView final : public Panel {
public:
    explicit SurveyView(Session& session) : session_(session) {
        radio_->setObjectName("survey_radio");
        radio_->setAccessibleName("Radio");
        radio_->setSizeAdjustPolicy(QComboBox::AdjustToContents);
        connect(radio_, &QComboBox::activated, this, [this] { refresh(); });
        for (std::size_t axis = 0; axis < position_.size(); ++axis) {
            position_[axis] = make_coordinate(axis);
        }
        rate_->setObjectName("survey_rate");
        rate_->setAccessibleName("False rejects");
        rate_->setLocale(QLocale::c());
        rate_->setDecimals(1);
        rate_->setRange(0.1, 50);
        rate_->setValue(5);
        rate_->setSuffix(" %");
        rate_->setKeyboardTracking(false);
        connect(rate_, &QDoubleSpinBox::valueChanged, this, [this] { take(SurveyStep::read); });
        count_->setObjectName("survey_count");
        count_->setTextVisible(false);

        QPushButton* measure =
            make_button("Measure here", "survey_measure", [this] { take(SurveyStep::measure); });
        undo_ = make_button("Take back", "survey_undo", [this] { take(SurveyStep::undo); });
        use_ = make_button("Save and use…", "survey_use", [this] { ask_to_use(); });
        steps_ = make_column(
            {{make_row({{radio_},
                        {make_label("stands at")},
                        {position_[0], 1},
                        {position_[1], 1},
                        {position_[2], 1},
                        {measure},
                        {undo_}})},
             {make_row({{make_label("False rejects")}, {rate_}, {count_, 1}, {notes_}, {use_}})}});
        fill(*this, {{steps_}, {progress_}, {errors_, 1}, {findings_}});
    }

    void refresh() override {
        const SurveyState& state = session_.survey();
        const bool is_idle = session_.state() == Session::State::idle;
        steps_->setEnabled(is_idle);
        undo_->setEnabled(!state.progress.empty());
        use_->setEnabled(state.calibration.has_value());
        notes_->setVisible(state.calibration.has_value());
        show_position();

        const std::size_t needed = calibration::placements_needed(rate_->value() / 100);
        count_->setRange(0, static_cast<int>(needed));
        count_->setValue(static_cast<int>(std::min(needed, state.placements)));
        progress_->display(session_.state() == Session::State::calibrating
                               ? session_.activity() + "…"
                           : !is_idle ? "Stop the run to survey."
                           : state.progress.empty()
                               ? "The measurements are kept in " + session_.survey_folder().string()
                               : state.progress);
        errors_->display(survey_figure(state));
        findings_->display(fmt::format("{}", fmt::join(state.findings, " ")), Ink::faint);
    }

private:
    QDoubleSpinBox* make_coordinate(std::size_t axis) {
        const QString name(QChar("xyz"[axis]));
        auto* box = new QDoubleSpinBox;
        box->setObjectName("survey_" + name);
        box->setAccessibleName(name);
        box->setLocale(QLocale::c());
        box->setRange(-1e5, 1e5);
        box->setPrefix(name + " ");
        box->setSuffix(" m");
        box->setKeyboardTracking(false);
        connect(box, &QDoubleSpinBox::valueChanged, this, [this, axis](double value_m) {
            session_.change({{fmt::format("node.{}.position_m.{}", radio_->currentIndex(), axis),
                              fmt::format("{:.2f}", value_m)}});
        });
        return box;
    }

    void show_position() {
        const std::vector<scenario::Node>& nodes = session_.document().scenario().nodes;
        QStringList names;
        for (const scenario::Node& node : nodes) {
            names.push_back(qt(node.name));
        }
        if (names != names_) {
            names_ = names;
            radio_->clear();
            radio_->addItems(names);
        }
        for (std::size_t axis = 0; axis < position_.size(); ++axis) {
            const QSignalBlocker blocker(position_[axis]);
            position_[axis]->setValue(nodes.at(radio_->currentIndex()).position_m[axis]);
        }
    }

    void take(SurveyStep step) { session_.take_survey_step(step, rate_->value() / 100); }

    void show_notes() {
        const calibration::RadioCalibration& result = session_.survey().calibration.value();
        std::string text;
        for (const auto* lines : {&result.warnings, &result.site->warnings, &result.site->notes}) {
            for (const std::string& line : *lines) {
                text += (text.empty() ? "" : "\n") + line;
            }
        }
        session_.set_notice(Notice{.text = text});
    }

    void ask_to_use() {
        const QString path =
            ask_where_to_save(this, "Save the survey's calibration", "site.json", "json");
        if (!path.isEmpty()) {
            session_.use_survey(path.toStdString());
        }
    }

    Session& session_;
    QStringList names_;
    QComboBox* radio_ = new QComboBox;
    std::array<QDoubleSpinBox*, 3> position_{};
    QDoubleSpinBox* rate_ = new QDoubleSpinBox;
    QProgressBar* count_ = new QProgressBar;
    QPushButton* undo_ = nullptr;
    QPushButton* use_ = nullptr;
    QPushButton* notes_ = make_button("Notes", "survey_notes", [this] { show_notes(); });
    QWidget* steps_ = nullptr;
    Caption* progress_ = new Caption("survey_progress", 1.15, false);
    Plot* errors_ = new Plot("survey_errors");
    Caption* findings_ = new Caption("survey_findings", 1.0, false);
};

}  // namespace

Panel* make_survey_view(Session& session) {
    return new SurveyView(session);
}

}  // namespace securend::gui
