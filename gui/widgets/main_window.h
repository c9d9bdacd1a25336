// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/session.h"

#include <QMainWindow>

class QLabel;
class QSettings;

namespace securend::gui {

class MainWindow final : public QMainWindow {
public:
    /// The session and the layout must outlive the window. Without `layout`, nothing is remembered.
    MainWindow(Session& session, QSettings* layout);

    /// Lists the views by the names that `--view` takes.
    static QStringList view_names();
    void show_view(int index);
    void set_dark(bool dark);
    void set_presenting(bool presenting);

    /// Takes in the session's news, and shows them. A timer calls it.
    void refresh();

private:
    void build_views();
    void build_file_menu();
    void build_run_menu();
    void build_view_menu();
    void fill_export_menu(QMenu& menu);
    QAction* add_action(QMenu& menu, const QString& text, const QKeySequence& shortcut,
                        std::function<void()> action);
    /// Has a shortcut do what a click on one of the controls does.
    void add_click(QMenu& menu, const QString& text, const QKeySequence& shortcut,
                   const QString& button);

    void ask_to_open(bool run);
    bool save(bool choose_file);
    bool may_discard_typing();
    void apply_theme();
    void restore_layout();
    void resizeEvent(QResizeEvent* event) override;
    void closeEvent(QCloseEvent* event) override;

    Session& session_;
    QSettings* layout_;
    std::optional<std::uint64_t> shown_revision_;
    QTabWidget* views_ = nullptr;
    QDockWidget* controls_ = nullptr;
    QWidget* notice_ = nullptr;
    QWidget* scrubber_ = nullptr;
    QLabel* status_ = nullptr;
    QAction* dark_ = nullptr;
    QAction* presenting_ = nullptr;
};

}  // namespace securend::gui
