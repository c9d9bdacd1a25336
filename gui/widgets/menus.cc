// SPDX-License-Identifier: GPL-3.0-or-later
// This file holds the main window's menus, and the dialogs behind them.
#include "gui/model/tables.h"
#include "gui/widgets/main_window.h"
#include "gui/widgets/parts.h"

#include <QAbstractButton>
#include <QAbstractSlider>
#include <QDockWidget>
#include <QFileDialog>
#include <QMenuBar>
#include <QMessageBox>
#include <QTabWidget>

namespace securend::gui {

QAction* MainWindow::add_action(QMenu& menu, const QString& text, const QKeySequence& shortcut,
                                std::function<void()> action) {
    QAction* added = menu.addAction(text);
    added->setShortcut(shortcut);
    connect(added, &QAction::triggered, this, [this, action = std::move(action)] {
        action();
        refresh();
    });
    // The window gets the action too, so that its shortcut works while the menus are hidden.
    addAction(added);
    return added;
}

void MainWindow::add_click(QMenu& menu, const QString& text, const QKeySequence& shortcut,
                           const QString& button) {
    add_action(menu, text, shortcut, [this, button] {
        auto* target = findChild<QAbstractButton*>(button);
        if (target->isVisibleTo(controls_)) {
            target->click();
        }
    });
}

void MainWindow::build_file_menu() {
    QMenu& menu = *menuBar()->addMenu("&File");
    add_action(menu, "&Open scenario…", QKeySequence("Ctrl+O"), [this] { ask_to_open(false); });
    add_action(menu, "Open &run…", QKeySequence("Ctrl+Shift+O"), [this] { ask_to_open(true); });
    add_action(menu, "Open the &demo", QKeySequence("Ctrl+N"), [this] {
        if (may_discard_typing()) {
            session_.open_demo();
        }
    });
    menu.addSeparator();
    add_action(menu, "&Save scenario", QKeySequence("Ctrl+S"), [this] { save(false); });
    add_action(menu, "Save scenario &as…", QKeySequence("Ctrl+Shift+S"), [this] { save(true); });
    QMenu* exports = menu.addMenu("&Export");
    exports->setObjectName("exports");
    connect(exports, &QMenu::aboutToShow, this, [this, exports] { fill_export_menu(*exports); });
    auto* export_key = new QAction(this);
    export_key->setShortcut(QKeySequence("Ctrl+E"));
    connect(export_key, &QAction::triggered, this,
            [this, exports] { exports->popup(views_->mapToGlobal(QPoint(0, 0))); });
    addAction(export_key);
    menu.addSeparator();
    add_action(menu, "&Quit", QKeySequence("Ctrl+Q"), [this] { close(); });
}

void MainWindow::fill_export_menu(QMenu& menu) {
    menu.clear();
    for (QWidget* widget : findChildren<QWidget*>()) {
        auto* source = dynamic_cast<Exportable*>(widget);
        if (source == nullptr || !widget->isVisible()) {
            continue;
        }
        const QString name = source->export_name();
        for (const QString& suffix : source->export_suffixes()) {
            menu.addAction(name + " as " + suffix.toUpper() + "…", this, [=, this] {
                const QString file = name.section(',', 0, 0).toLower().replace(' ', '-');
                const QString path = ask_where_to_save(this, "Export", file + "." + suffix, suffix);
                if (!path.isEmpty()) {
                    session_.attempt([&] { source->export_to(path); });
                }
            });
        }
    }
}

void MainWindow::build_run_menu() {
    QMenu& menu = *menuBar()->addMenu("&Run");
    add_click(menu, "&Start or stop", QKeySequence("F5"), "start");
    add_action(menu, "&Calibrate and run", QKeySequence("Shift+F5"),
               [this] { session_.calibrate_and_start(); });
    add_action(menu, "Co&mpare the protocols, or stop comparing", QKeySequence("M"),
               [this] { session_.set_comparing(!session_.is_comparing()); });
    QAction* until_stopped = menu.addAction("Run &until stopped");
    until_stopped->setCheckable(true);
    until_stopped->setChecked(true);
    until_stopped->setStatusTip("Otherwise the next run ends after the scenario's rounds.");
    connect(until_stopped, &QAction::toggled, this,
            [this](bool on) { session_.set_until_stopped(on); });
    menu.addSeparator();
    int digit = 0;
    for (const std::string& kind : protocol::kind_names()) {
        add_click(menu, qt("Use " + kind), QKeySequence(QString::number(++digit)),
                  qt("protocol_" + kind));
    }
    menu.addSeparator();
    add_click(menu, "&Block or clear the link", QKeySequence("B"), "block");
    add_click(menu, "&Relay on or off", QKeySequence("R"), "relay");
    add_click(menu, "&Attack on or off", QKeySequence("A"), "attack");
    add_click(menu, "S&hape check on or off", QKeySequence("C"), "check_shape");
    const auto add_step = [&](const char* text, const char* key, const char* slider,
                              QAbstractSlider::SliderAction step) {
        add_action(menu, text, QKeySequence(key), [=, this] {
            auto* target = findChild<QAbstractSlider*>(slider);
            if (target->isEnabled() &&
                (target->isVisibleTo(controls_) || target->objectName() == "scrubber")) {
                target->triggerAction(step);
            }
        });
    };
    add_step("Faster relay", "F", "delay", QAbstractSlider::SliderSingleStepSub);
    add_step("Slower relay", "S", "delay", QAbstractSlider::SliderSingleStepAdd);
    menu.addSeparator();
    add_action(menu, "Next &pair", QKeySequence("P"), [this] {
        const std::vector<Pair> pairs = pairs_of(session_.setting());
        const auto next = std::ranges::upper_bound(pairs, session_.pair());
        session_.focus(next == pairs.end() ? pairs.front() : *next);
    });
    add_step("A round back", ",", "scrubber", QAbstractSlider::SliderSingleStepSub);
    add_step("A round on", ".", "scrubber", QAbstractSlider::SliderSingleStepAdd);
    add_action(menu, "Back to &live", QKeySequence("L"), [this] { session_.follow(); });
}

void MainWindow::build_view_menu() {
    QMenu& menu = *menuBar()->addMenu("&View");
    for (int i = 0; i < views_->count(); ++i) {
        add_action(menu, views_->tabText(i), QKeySequence(QString("Ctrl+%1").arg(i + 1)),
                   [this, i] { show_view(i); });
    }
    menu.addSeparator();
    add_action(menu, "Show or hide the &controls", QKeySequence("F9"),
               [this] { controls_->setVisible(controls_->isHidden()); });
    dark_ = add_action(menu, "&Dark theme", QKeySequence("Ctrl+D"), [this] { apply_theme(); });
    dark_->setCheckable(true);
    presenting_ = add_action(menu, "&Presentation", QKeySequence("F11"), [this] {
        const bool presenting = presenting_->isChecked();
        set_presenting(presenting);
        setWindowState(windowState().setFlag(Qt::WindowFullScreen, presenting));
    });
    presenting_->setCheckable(true);
    add_action(menu, "Dismiss the message, or end the presentation", QKeySequence("Esc"), [this] {
        if (session_.notice()) {
            session_.set_notice({});
        } else if (presenting_->isChecked()) {
            presenting_->trigger();
        }
    });
}

void MainWindow::ask_to_open(bool run) {
    if (!may_discard_typing()) {
        return;
    }
    const QString path =
        run ? QFileDialog::getExistingDirectory(this, "Open a run's folder",
                                                qt(session_.folder().parent_path()))
            : QFileDialog::getOpenFileName(this, "Open a scenario",
                                           qt(session_.document().path().parent_path()),
                                           "Scenarios (*.toml);;All files (*)");
    if (!path.isEmpty()) {
        session_.open(path.toStdString());
    }
}

bool MainWindow::save(bool choose_file) {
    const Document& document = session_.document();
    QString path = qt(document.has_file() ? document.path() : document.path().filename());
    if (choose_file || !document.has_file()) {
        path = ask_where_to_save(this, "Save the scenario", path, "toml");
    }
    return !path.isEmpty() && session_.save(path.toStdString());
}

bool MainWindow::may_discard_typing() {
    if (!session_.document().has_unsaved_typing()) {
        return true;
    }
    const auto answer =
        QMessageBox::question(this, "securend", "Save what you typed into the scenario?",
                              QMessageBox::Save | QMessageBox::Discard | QMessageBox::Cancel);
    return answer == QMessageBox::Discard || (answer == QMessageBox::Save && save(false));
}

}  // namespace securend::gui
