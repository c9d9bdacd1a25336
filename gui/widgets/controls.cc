// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/methods.h"
#include "gui/model/toml_edits.h"
#include "gui/widgets/panels.h"
#include "gui/widgets/table_view.h"

#include <fmt/core.h>

#include <QBoxLayout>
#include <QComboBox>
#include <QDoubleSpinBox>
#include <QProgressBar>
#include <QPushButton>
#include <QSlider>

namespace securend::gui {
namespace {

/// The slider has ten round numbers to a decade, from 1 ns to 10 ms. They are nearly even on a
/// logarithmic scale.
constexpr std::array kDelaySteps{1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0};
constexpr int kLastDelayStep = 70;

double delay_ns_at(int step) {
    const int decade = step / 10;
    return kDelaySteps.at(step % 10) * std::pow(10.0, decade);
}

int step_of(double delay_ns) {
    return static_cast<int>(std::lround(10 * std::log10(std::max(1.0, delay_ns))));
}

/// This box shows no trailing zeros, and is not overwritten while the user types.
class NumberBox final : public QDoubleSpinBox {
public:
    NumberBox(const char* name, const char* unit, double least, double most) {
        setObjectName(name);
        setSuffix(unit);
        setDecimals(4);
        setRange(least, most);
        setLocale(QLocale::c());
        setStepType(AdaptiveDecimalStepType);
        setKeyboardTracking(false);
        // The box gives up the focus, or it would go on taking the keys that are shortcuts.
        connect(this, &QAbstractSpinBox::editingFinished, this, &QWidget::clearFocus,
                Qt::QueuedConnection);
        setAlignment(Qt::AlignRight);
        setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
    }

    void display(double number) {
        const QSignalBlocker blocker(this);
        if (!hasFocus() || std::abs(number - value()) > 1e-4) {
            setValue(number);
        }
    }

private:
    QString textFromValue(double number) const override { return QString::number(number, 'g', 10); }
};

void set_quietly(QSlider& slider, int value) {
    const QSignalBlocker blocker(slider);
    slider.setValue(value);
}

void set_choices(QComboBox& box, const QStringList& choices, int chosen) {
    if (box.property("choices") != choices) {
        box.setProperty("choices", choices);
        box.clear();
        box.addItems(choices);
    }
    box.setCurrentIndex(std::clamp(chosen, 0, std::max(0, box.count() - 1)));
}

class Controls final : public Panel {
public:
    explicit Controls(Session& session) : session_(session) {
        start_ = make_button("Start", "start", [this] {
            if (session_.state() == Session::State::idle) {
                session_.start();
            } else {
                session_.stop();
            }
        });
        start_->setProperty("role", "main");
        progress_->setTextVisible(false);
        QSizePolicy keeps_its_place = progress_->sizePolicy();
        keeps_its_place.setRetainSizeWhenHidden(true);
        progress_->setSizePolicy(keeps_its_place);
        pair_->setObjectName("pair");
        pair_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
        connect(pair_, &QComboBox::activated, this,
                [this](int row) { session_.focus(pairs_of(session_.setting()).at(row)); });
        warnings_->setObjectName("warnings");

        settings_ = make_column({{protocol_card()}, {air_card()}, {relay_card()}});
        fill(*this, {{start_},
                     {progress_},
                     {make_row({{make_label("Show")}, {pair_, 1}})},
                     {settings_},
                     {warnings_},
                     {neighbors_, 1}})
            ->setContentsMargins(8, 8, 0, 8);
    }

    void refresh() override {
        const scenario::Scenario& setting = session_.setting();
        const Session::State state = session_.state();
        start_->setText(state == Session::State::idle ? "Start" : "Stop");
        start_->setEnabled(state != Session::State::stopping);
        progress_->setVisible(session_.share_done().has_value());
        progress_->setValue(qRound(100 * session_.share_done().value_or(0.0)));

        const std::vector<Pair> pairs = pairs_of(setting);
        QStringList names;
        for (const Pair pair : pairs) {
            names.push_back(
                qt(setting.nodes[pair.verifier].name + " → " + setting.nodes[pair.peer].name));
        }
        if (!pair_->view()->isVisible()) {
            set_choices(
                *pair_, names,
                static_cast<int>(std::ranges::find(pairs, session_.pair()) - pairs.begin()));
        }

        settings_->setEnabled(!session_.is_pinned());
        show_protocol(setting);
        show_air(setting);
        show_relay(setting);
        neighbors_->display(neighbor_table(session_));
        neighbors_->setMinimumHeight(theme().pixels(5.6));
        for (QWidget* detail : details_) {
            detail->setVisible(!theme().presenting);
        }
    }

private:
    static QFrame* card(std::initializer_list<Share> parts) {
        auto* frame = new QFrame;
        frame->setProperty("role", "card");
        fill(*frame, parts, 10)->setSpacing(6);
        return frame;
    }

    QWidget* detail(QWidget* widget) { return details_.emplace_back(widget); }

    void set(const std::string& key, const std::string& value) { session_.change({{key, value}}); }

    void tie(NumberBox* box, const std::function<std::string()>& key) {
        connect(box, &QDoubleSpinBox::valueChanged, this,
                [this, key](double number) { set(key(), fmt::format("{}", number)); });
    }

    std::string relay_key(const char* name) const {
        return fmt::format("relay.{}.{}", relay_choice_->currentIndex(), name);
    }

    QWidget* protocol_card() {
        QWidget* choices = make_row({});
        choices->layout()->setSpacing(3);
        for (const std::string& kind : protocol::kind_names()) {
            QPushButton* button = make_button(qt(kind), ("protocol_" + kind).c_str(), [this, kind] {
                set("protocol.kind", toml_string(kind));
            });
            button->setProperty("role", "choice");
            button->setCheckable(true);
            button->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
            choices->layout()->addWidget(button);
            protocols_[kind] = button;
        }
        tie(range_, [] { return "protocol.range_m"; });
        tie(tolerance_, [] { return "protocol.tolerance_m"; });
        connect(check_shape_, &QAbstractButton::clicked, this,
                [this](bool on) { set("radio.check_shape", on ? "true" : "false"); });
        check_shape_->setToolTip("Reject a frame whose channel does not fit the calibrated one");
        guarantee_->setObjectName("guarantee");
        return card({{make_row({{make_label("PROTOCOL", "heading")}, {rule_, 1}})},
                     {choices},
                     {detail(make_row({{make_label("Range R"), 1}, {range_, 1}}))},
                     {detail(make_row({{make_label("Tolerance ε"), 1}, {tolerance_, 1}}))},
                     {check_shape_},
                     {guarantee_}});
    }

    QWidget* air_card() {
        connect(blocked_, &QAbstractButton::clicked, this, [this](bool blocked) {
            session_.change(settings_to_block(session_.setting(), session_.pair(), blocked));
        });
        snr_->setObjectName("snr");
        snr_->setAccessibleName("SNR");
        snr_->setRange(-30, 60);
        snr_->setPageStep(5);
        connect(snr_, &QSlider::valueChanged, this,
                [this](int snr_db) { set("air.snr_db", std::to_string(snr_db)); });
        return air_ = card({{make_label("VIRTUAL AIR", "heading")},
                            {blocked_},
                            {detail(make_row({{make_label("SNR")}, {snr_, 5}, {snr_text_, 2}}))}});
    }

    QWidget* relay_card() {
        connect(relay_on_, &QAbstractButton::clicked, this,
                [this](bool on) { set(relay_key("enabled"), on ? "true" : "false"); });
        connect(attack_, &QAbstractButton::clicked, this,
                [this](bool on) { set(relay_key("attack.enabled"), on ? "true" : "false"); });
        connect(relay_choice_, &QComboBox::activated, this, [this] { refresh(); });
        delay_->setObjectName("delay");
        delay_->setAccessibleName("Relay delay");
        delay_->setRange(0, kLastDelayStep);
        connect(delay_, &QSlider::valueChanged, this, [this](int step) {
            set(relay_key("delay_ns"), fmt::format("{:.10g}", delay_ns_at(step)));
        });
        tie(exact_delay_, [this] { return relay_key("delay_ns"); });
        QWidget* scale = make_row({});
        for (const auto& [text, weight, side] :
             {std::tuple("1 ns", 2, Qt::AlignLeft), std::tuple("1 µs", 2, Qt::AlignHCenter),
              std::tuple("10 ms", 3, Qt::AlignRight)}) {
            auto* mark = new Caption("", 0.85, false, side);
            mark->display(text, Ink::faint);
            static_cast<QBoxLayout*>(scale->layout())->addWidget(mark, weight);
        }
        return relay_ = card({{make_label("RELAY", "heading")},
                              {relay_choice_},
                              {by_hand_},
                              {make_row({{relay_on_}, {delay_text_, 1}})},
                              {attack_},
                              {delay_},
                              {scale},
                              {detail(make_row({{make_label("Delay"), 1}, {exact_delay_, 1}}))}});
    }

    void show_protocol(const scenario::Scenario& setting) {
        for (const auto& [kind, button] : protocols_) {
            button->setChecked(kind == setting.protocol.kind);
            button->setEnabled(can_run(setting, kind));
            button->setToolTip(button->isEnabled() ? qt(rule_of(kind))
                                                   : "Beacons need synchronised clocks");
        }
        rule_->display(rule_of(setting.protocol.kind), Ink::faint);
        check_shape_->setChecked(setting.radio.check_shape);
        range_->display(setting.protocol.range_m);
        tolerance_->setSpecialValueText(setting.protocol.tolerance_m ? "" : "calibrated");
        tolerance_->display(setting.protocol.tolerance_m.value_or(0.0));

        const std::optional<History::Id> id = session_.current();
        guarantee_->setText(id ? qt(guarantee_text(session_.history().at(*id)))
                               : "A run states the fastest relay that it is sure to catch.");
        // A layout gives a label that wraps no more than its first guess of the height.
        guarantee_->setMinimumHeight(0);
        guarantee_->setMinimumHeight(guarantee_->heightForWidth(guarantee_->width()));
        QStringList warnings;
        for (const std::string& warning :
             id ? warnings_of(*session_.history().at(*id).stage) : std::vector<std::string>()) {
            warnings.push_back("Note: " + qt(warning) + ".");
        }
        warnings_->setText(warnings.join('\n'));
        warnings_->setVisible(!warnings.isEmpty());
    }

    void show_air(const scenario::Scenario& setting) {
        air_->setVisible(setting.is_virtual());
        const Pair pair = session_.pair();
        blocked_->setChecked(is_blocked(setting, pair.peer, pair.verifier));
        set_quietly(*snr_, qRound(setting.air.snr_db.value_or(snr_->value())));
        snr_text_->display(setting.air.snr_db ? fmt::format("{:g} dB", *setting.air.snr_db)
                                              : "auto");
    }

    void show_relay(const scenario::Scenario& setting) {
        QStringList names;
        for (const scenario::Relay& relay : setting.relays) {
            names.push_back(qt(relay.name));
        }
        set_choices(*relay_choice_, names, relay_choice_->currentIndex());
        relay_choice_->setVisible(names.size() > 1);
        relay_->setVisible(!names.isEmpty());
        if (!names.isEmpty()) {
            const scenario::Relay& relay = setting.relays[relay_choice_->currentIndex()];
            by_hand_->setVisible(!setting.is_virtual() &&
                                 relay.kind == scenario::RelayKind::analog);
            relay_on_->setChecked(relay.enabled);
            attack_->setVisible(relay.attack.has_value());
            if (relay.attack) {
                attack_->setText(qt("Attack: " + std::string(relay.attack->facts().deed)));
                attack_->setChecked(relay.attack->enabled);
            }
            set_quietly(*delay_, step_of(relay.delay_ns));
            delay_text_->display(duration_text(relay.delay_ns), Ink::relay);
            exact_delay_->display(relay.delay_ns);
        }
    }

    Session& session_;
    /// A presentation leaves these widgets out.
    std::vector<QWidget*> details_;
    QPushButton* start_ = nullptr;
    QProgressBar* progress_ = new QProgressBar;
    QComboBox* pair_ = new QComboBox;
    QWidget* settings_ = nullptr;
    QLabel* warnings_ = make_label("", "note", true);
    TableView* neighbors_ = new TableView("neighbors", "Neighbor tables");

    std::map<std::string, QPushButton*> protocols_;
    Caption* rule_ = new Caption("rule", 0.9, false, Qt::AlignRight);
    NumberBox* range_ = new NumberBox("range", " m", 1e-3, 1e7);
    NumberBox* tolerance_ = new NumberBox("tolerance", " m", 0, 1e7);
    QAbstractButton* check_shape_ = make_switch("Check the signal's shape", "check_shape");
    QLabel* guarantee_ = make_label("", "note", true);

    QWidget* air_ = nullptr;
    QAbstractButton* blocked_ = make_switch("Block this link", "block");
    QSlider* snr_ = new QSlider(Qt::Horizontal);
    Caption* snr_text_ = new Caption("snr_text", 1.0, false, Qt::AlignRight);

    QWidget* relay_ = nullptr;
    QComboBox* relay_choice_ = new QComboBox;
    QLabel* by_hand_ =
        make_label("These are only recorded. Set the relay itself by hand.", "note", true);
    QAbstractButton* relay_on_ = make_switch("Relay on", "relay");
    QAbstractButton* attack_ = make_switch("", "attack");
    Caption* delay_text_ = new Caption("delay_text", 1.15, true, Qt::AlignRight);
    QSlider* delay_ = new QSlider(Qt::Horizontal);
    NumberBox* exact_delay_ = new NumberBox("exact_delay", " ns", 0, 1e9);
};

}  // namespace

Panel* make_controls(Session& session) {
    return new Controls(session);
}

}  // namespace securend::gui
