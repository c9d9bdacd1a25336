// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/widgets/main_window.h"

#include "gui/widgets/panels.h"

#include <QAction>
#include <QCloseEvent>
#include <QDockWidget>
#include <QMenuBar>
#include <QScrollArea>
#include <QSettings>
#include <QSplitter>
#include <QStatusBar>
#include <QTabBar>
#include <QTabWidget>
#include <QTimer>

namespace securend::gui {
namespace {

struct View {
    const char* name;
    const char* title;
    Panel* (*make)(Session&);
};

constexpr std::array<View, 9> kViews{{{"map", "Map", make_overview},
                                      {"flight", "Time of flight", make_flight_view},
                                      {"decisions", "Decisions", make_decisions_view},
                                      {"protocols", "Five protocols", make_protocols_view},
                                      {"radios", "Radios", make_radios_view},
                                      {"calibration", "Calibration", make_calibration_view},
                                      {"scenario", "Scenario", make_scenario_view},
                                      {"network", "Network", make_network_view},
                                      {"survey", "Survey", make_survey_view}}};

constexpr int kPollInterval_ms = 50;

}  // namespace

MainWindow::MainWindow(Session& session, QSettings* layout) : session_(session), layout_(layout) {
    set_theme({});
    build_views();
    build_file_menu();
    build_run_menu();
    build_view_menu();
    resize(1280, 720);
    restore_layout();
    apply_theme();

    auto* timer = new QTimer(this);
    connect(timer, &QTimer::timeout, this, [this] { refresh(); });
    timer->start(kPollInterval_ms);
}

QStringList MainWindow::view_names() {
    QStringList names;
    for (const View& view : kViews) {
        names.push_back(view.name);
    }
    return names;
}

void MainWindow::build_views() {
    views_ = new QTabWidget;
    views_->setObjectName("views");
    views_->setDocumentMode(true);
    views_->tabBar()->setDrawBase(false);
    views_->tabBar()->setExpanding(false);
    for (const View& view : kViews) {
        views_->addTab(view.make(session_), view.title);
    }
    // Without this, the largest of the hidden views would set the least size of the window.
    views_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
    views_->setMinimumSize(560, 280);
    // A hidden view is not kept up to date, so it must be drawn although the session is the same.
    connect(views_, &QTabWidget::currentChanged, this, [this] {
        shown_revision_.reset();
        refresh();
    });

    notice_ = make_notice_bar(session_);
    scrubber_ = make_scrubber(session_);
    auto* centre = new QWidget;
    fill(*centre, {{notice_}, {make_verdict_banner(session_)}, {views_, 1}, {scrubber_}}, 8);
    setCentralWidget(centre);

    auto* scroller = new QScrollArea;
    scroller->setWidget(make_controls(session_));
    scroller->setWidgetResizable(true);
    scroller->setFrameShape(QFrame::NoFrame);
    scroller->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
    controls_ = new QDockWidget("Controls");
    controls_->setObjectName("controls");
    controls_->setWidget(scroller);
    controls_->setTitleBarWidget(new QWidget);
    addDockWidget(Qt::LeftDockWidgetArea, controls_);

    status_ = make_label("");
    status_->setObjectName("status");
    status_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Preferred);
    status_->setIndent(6);
    statusBar()->addWidget(status_, 1);
    statusBar()->setSizeGripEnabled(false);
    // Qt hides the label for a tip only once it is shown, and a tip can come before that.
    connect(statusBar(), &QStatusBar::messageChanged, status_,
            [this](const QString& tip) { status_->setVisible(tip.isEmpty()); });
}

void MainWindow::show_view(int index) {
    views_->setCurrentIndex(index);
}

void MainWindow::set_dark(bool dark) {
    dark_->setChecked(dark);
    apply_theme();
}

void MainWindow::set_presenting(bool presenting) {
    presenting_->setChecked(presenting);
    menuBar()->setVisible(!presenting);
    statusBar()->setVisible(!presenting);
    apply_theme();
}

void MainWindow::apply_theme() {
    // Type grows with the window, so that a large screen shows the same picture larger.
    const double scale = std::min(width() / 1280.0, height() / 720.0);
    const bool presenting = presenting_->isChecked();
    const double em =
        presenting ? std::max(14.0, 18 * scale) : std::clamp(5 + 8 * scale, 12.0, 20.0);
    const Theme wanted{dark_->isChecked(), presenting, static_cast<int>(em)};
    if (wanted != theme()) {
        set_theme(wanted);
    }
    controls_->setFixedWidth(theme().pixels(presenting ? 17.5 : 20.5));
    shown_revision_.reset();
    refresh();
}

void MainWindow::refresh() {
    session_.poll();
    if (shown_revision_ == session_.revision()) {
        return;
    }
    shown_revision_ = session_.revision();
    notice_->setVisible(session_.notice().has_value());
    scrubber_->setVisible(!theme().presenting || session_.is_pinned());
    for (QFrame* frame : findChildren<QFrame*>()) {
        auto* panel = dynamic_cast<Panel*>(frame);
        // The shortcuts work the controls, hidden or not.
        if (panel != nullptr && (panel->isVisibleTo(this) || controls_->isAncestorOf(panel))) {
            panel->refresh();
        }
    }

    const Document& document = session_.document();
    setWindowTitle(qt(document.path().filename()) + "[*] – securend");
    setWindowModified(document.is_modified());
    QStringList status{qt(session_.activity()),
                       session_.setting().is_virtual() ? "virtual radios" : "real radios"};
    if (session_.uses_burst_engine() && session_.is_live()) {
        status.push_back("burst engine");
    }
    if (!session_.folder().empty()) {
        status.push_back((session_.is_live() ? "recording to " : "the run is in ") +
                         qt(session_.folder()));
    }
    status_->setText(status.join(" · "));
}

void MainWindow::restore_layout() {
    if (layout_ == nullptr) {
        return;
    }
    restoreGeometry(layout_->value("geometry").toByteArray());
    restoreState(layout_->value("state").toByteArray());
    for (QSplitter* split : findChildren<QSplitter*>()) {
        split->restoreState(layout_->value("splits/" + split->objectName()).toByteArray());
    }
    dark_->setChecked(layout_->value("dark").toBool());
    show_view(static_cast<int>(view_names().indexOf(layout_->value("view").toString())));
}

void MainWindow::resizeEvent(QResizeEvent* event) {
    QMainWindow::resizeEvent(event);
    apply_theme();
}

void MainWindow::closeEvent(QCloseEvent* event) {
    if (!may_discard_typing()) {
        event->ignore();
        return;
    }
    session_.stop();
    if (layout_ == nullptr) {
        return;
    }
    if (!isFullScreen()) {
        layout_->setValue("geometry", saveGeometry());
    }
    layout_->setValue("state", saveState());
    for (QSplitter* split : findChildren<QSplitter*>()) {
        layout_->setValue("splits/" + split->objectName(), split->saveState());
    }
    layout_->setValue("dark", dark_->isChecked());
    layout_->setValue("view", kViews.at(views_->currentIndex()).name);
}

}  // namespace securend::gui
