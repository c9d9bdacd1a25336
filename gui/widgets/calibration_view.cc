// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/rates.h"
#include "controller/guarantee/gps_error.h"
#include "gui/model/figures.h"
#include "gui/model/methods.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/plot.h"
#include "gui/widgets/table_view.h"

#include <fmt/core.h>

#include <QDoubleSpinBox>
#include <QProgressBar>
#include <QPushButton>
#include <QSlider>

namespace securend::gui {
namespace {

constexpr int kSliderSteps = 500;

class CalibrationView final : public Panel {
public:
    explicit CalibrationView(Session& session) : session_(session) {
        measurements_->setObjectName("measurements");
        measurements_->setRange(20, 100'000);
        measurements_->setSingleStep(100);
        measurements_->setValue(200);
        measurements_->setSuffix(" ranges");
        measurements_->setToolTip("For each way of ranging that the clocks allow");
        run_ = make_button("Calibrate", "calibrate",
                           [this] { session_.calibrate(measurements_->value()); });
        run_and_start_ = make_button("Calibrate and run", "calibrate_and_start",
                                     [this] { session_.calibrate_and_start(); });
        run_and_start_->setToolTip(
            "Keeps the radios open in between, for those whose delay differs at each start");
        progress_->setObjectName("calibration_progress");
        progress_->setTextVisible(false);

        relay_->setObjectName("trade_relay");
        relay_->setLocale(QLocale::c());
        relay_->setDecimals(3);
        relay_->setRange(0.001, 1e6);
        relay_->setStepType(QAbstractSpinBox::AdaptiveDecimalStepType);
        relay_->setSuffix(" ns");
        relay_->setToolTip("The delay that a relay adds to every frame");
        connect(relay_, &QDoubleSpinBox::valueChanged, this, [this] { refresh(); });
        slider_->setObjectName("trade_tolerance");
        slider_->setAccessibleName("Tolerance");
        slider_->setRange(0, kSliderSteps);
        slider_->setPageStep(kSliderSteps / 20);
        connect(slider_, &QSlider::valueChanged, this,
                [this](int step) { choose(largest_m_ * step / kSliderSteps); });
        rates_->on_point([this](double tolerance_m, double /*share*/) { choose(tolerance_m); });
        curve_->on_point(
            [this](double rejects, double misses) { choose_nearest(rejects, misses); });
        QPushButton* apply = make_button("Apply ε", "apply_calibration",
                                         [this] { session_.apply_calibration(tolerance_m_); });
        QPushButton* save = make_button("Save…", "save_calibration", [this] { ask_to_save(); });

        choice_ = make_column({{make_row({{make_label("Relay of")},
                                          {relay_},
                                          {make_label("  ε")},
                                          {slider_, 1},
                                          {apply},
                                          {save}})},
                               {outcome_}});
        fill(*this, {{make_row({{run_},
                                {measurements_},
                                {run_and_start_},
                                {summary_, 3},
                                {progress_, 1},
                                {notes_}})},
                     {make_row({{errors_, 1}, {rates_, 1}, {curve_, 1}}), 1},
                     {choice_},
                     {delays_}});
    }

    void refresh() override {
        const bool calibrating = session_.state() == Session::State::calibrating;
        run_->setEnabled(!calibrating);
        run_and_start_->setEnabled(!calibrating);
        progress_->setVisible(calibrating);
        progress_->setValue(qRound(100 * session_.share_done().value_or(0.0)));
        const calibration::MethodCalibration* method = present_method();
        choice_->setEnabled(method != nullptr && !calibrating);
        delays_->setVisible(session_.calibration() && !theme().presenting);
        if (session_.calibration()) {
            delays_->display(delay_table(*session_.calibration()));
            delays_->fit_height(4);
        }
        QStringList notes;
        if (const auto& calibration = session_.calibration()) {
            std::ranges::transform(calibration->warnings, std::back_inserter(notes), qt);
            std::ranges::transform(calibration->notes, std::back_inserter(notes), qt);
        }
        notes_text_ = notes.join('\n');
        notes_->setText(QString("Notes (%1)").arg(notes.size()));
        notes_->setVisible(!notes.isEmpty());
        summary_->display(calibrating ? session_.activity() + "…" : summary_of(method), Ink::faint);
        if (method == nullptr) {
            errors_->display(
                {.title = "Errors", .placeholder = "How far ranges stray from the truth"});
            rates_->display({.title = "Rates", .placeholder = "What each tolerance ε costs"});
            curve_->display(
                {.title = "The trade", .placeholder = "False rejects against missed relays"});
            outcome_->display("Calibrate first, then choose ε here.", Ink::faint);
            return;
        }
        if (method->tolerance_m != calibrated_m_) {
            // The choice starts at the calibrated ε, against a relay that this ε misses half the
            // time.
            tolerance_m_ = calibrated_m_ = method->tolerance_m;
            const QSignalBlocker blocker(relay_);
            relay_->setValue(calibrated_m_ / metres_per_ns());
        }
        show_trade(trade_of(*method));
    }

private:
    const calibration::MethodCalibration* present_method() const {
        if (!session_.calibration()) {
            return nullptr;
        }
        const auto& methods = session_.calibration()->methods;
        const auto found = methods.find(method_of(session_.setting()));
        return found == methods.end() ? nullptr : &found->second;
    }

    std::string summary_of(const calibration::MethodCalibration* method) const {
        if (method != nullptr) {
            return fmt::format("{} {} ranges: {} rms, calibrated ε {}", method->measurements,
                               method_of(session_.setting()), length_text(method->rms_error_m),
                               length_text(method->tolerance_m));
        }
        return session_.setting().is_virtual()
                   ? "The virtual radios range each other on an empty bench."
                   : "Stand the radios where the scenario says, in line of sight, with no relay.";
    }

    double metres_per_ns() const {
        return 1e-9 * session_.setting().policy().propagation_speed_m_s;
    }

    Trade trade_of(const calibration::MethodCalibration& method) const {
        return {method, tolerance_m_, relay_->value() * metres_per_ns()};
    }

    void show_trade(const Trade& trade) {
        largest_m_ = std::max(1e-6, trade.largest_tolerance_m());
        const QSignalBlocker blocker(slider_);
        slider_->setValue(qRound(kSliderSteps * std::min(1.0, tolerance_m_ / largest_m_)));
        errors_->display(error_histogram(trade));
        rates_->display(rates_figure(trade));
        curve_->display(trade_figure(trade));
        const calibration::TradePoint point = trade.point();
        const double allowance_m = controller::gps_error_m(session_.setting());
        outcome_->display(fmt::format(
            "ε = {} rejects {} of these ranges, and misses {} of such relays.{}",
            length_text(tolerance_m_), calibration::percent(point.false_reject),
            calibration::percent(point.miss),
            allowance_m > 0.0 ? " GPS time adds " + length_text(allowance_m) + " to ε." : ""));
    }

    void choose(double tolerance_m) {
        tolerance_m_ = std::clamp(tolerance_m, 0.0, largest_m_);
        refresh();
    }

    void choose_nearest(double rejects_percent, double misses_percent) {
        const Figure::Series& curve = curve_->figure().series.front();
        const auto away = [&](std::size_t i) {
            return std::hypot(curve.x[i] - rejects_percent, curve.y[i] - misses_percent);
        };
        std::size_t nearest = 0;
        for (std::size_t i = 1; i < curve.x.size(); ++i) {
            nearest = away(i) < away(nearest) ? i : nearest;
        }
        choose(largest_m_ * static_cast<double>(nearest) / static_cast<double>(curve.x.size() - 1));
    }

    void ask_to_save() {
        const QString path =
            ask_where_to_save(this, "Save the calibration", "calibration.json", "json");
        if (!path.isEmpty()) {
            session_.save_calibration(path.toStdString(), tolerance_m_);
        }
    }

    Session& session_;
    double calibrated_m_ = -1.0;
    double tolerance_m_ = 0.0;
    double largest_m_ = 1.0;
    QPushButton* run_ = nullptr;
    QPushButton* run_and_start_ = nullptr;
    QSpinBox* measurements_ = new QSpinBox;
    Caption* summary_ = new Caption("calibration_summary", 1.0, false);
    QProgressBar* progress_ = new QProgressBar;
    Plot* errors_ = new Plot("errors");
    Plot* rates_ = new Plot("rates");
    Plot* curve_ = new Plot("trade");
    QWidget* choice_ = nullptr;
    QDoubleSpinBox* relay_ = new QDoubleSpinBox;
    QSlider* slider_ = new QSlider(Qt::Horizontal);
    Caption* outcome_ = new Caption("trade_outcome", 1.15, false);
    QString notes_text_;
    QPushButton* notes_ = make_button("", "calibration_notes", [this] {
        session_.set_notice(Notice{.text = notes_text_.toStdString()});
    });
    TableView* delays_ = new TableView("delays", "Radio delays");
};

}  // namespace

Panel* make_calibration_view(Session& session) {
    return new CalibrationView(session);
}

}  // namespace securend::gui
