// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/atomic_file.h"
#include "controller/scenario/scenario_file.h"
#include "gui/widgets/main_window.h"
#include "results/cache/calibration_cache.h"

#include <QApplication>
#include <QBuffer>
#include <QCommandLineParser>
#include <QSettings>
#include <QTimer>
#include <clocale>
#include <csignal>
#include <cstdio>

namespace securend::gui {
namespace {

constexpr int kExitFailed = 1;
constexpr int kExitBadInput = 2;

volatile std::sig_atomic_t interrupted = 0;

void declare(QCommandLineParser& parser) {
    parser.setApplicationDescription(
        "Runs a scenario live, or shows a finished run. Without either, it opens the demo.\n\n"
        "Example:\n  securend-gui scenarios/demo.toml --set protocol.kind=naive");
    parser.addPositionalArgument("path", "A scenario, or a run's folder",
                                 "[SCENARIO | RUN-FOLDER]");
    parser.addOptions({
        {"set", "Change a key of the scenario, as in protocol.kind=naive", "KEY=VALUE"},
        {"runs", "Where each run gets its folder (default: runs)", "FOLDER", "runs"},
        {"pace", "Rounds a second on virtual radios; 0 for no limit (default: 4)", "RATE", "4"},
        {"engine", "gr-uhd (default), or burst, which is faster for virtual radios", "NAME",
         "gr-uhd"},
        {"view", "One of " + MainWindow::view_names().join(", "), "NAME"},
        {"theme", "light or dark", "THEME"},
        {"size", "Of the window, as in 1920x1080", "SIZE"},
        {"compare", "Start a run that takes the protocols in turn, one a round"},
        {"present", "Start in presentation mode"},
        {"screenshot", "Run the scenario's rounds, save the window as a PNG, and exit", "FILE"},
        {"force", "Replace an earlier screenshot"},
        {{"h", "help"}, "Print this help"},
        {"version", "Print the version"},
    });
}

void require(bool holds, const QString& otherwise) {
    if (!holds) {
        throw InputError(otherwise.toStdString());
    }
}

Session::Options options_of(const QCommandLineParser& parser) {
    const bool live = !parser.isSet("screenshot");
    bool is_number = false;
    const double pace = parser.value("pace").toDouble(&is_number);
    require(is_number && (pace == 0 || pace >= 0.01), "--pace must be 0, or at least 0.01");
    const QString engine = parser.value("engine");
    require(engine == "gr-uhd" || engine == "burst", "--engine must be gr-uhd or burst");
    return {parser.value("runs").toStdString(), live ? pace : 0.0, live,
            results::CalibrationCache::default_folder(), engine == "burst"};
}

void arrange(MainWindow& window, const QCommandLineParser& parser) {
    if (parser.isSet("size")) {
        const QString size = parser.value("size");
        const int width = size.section('x', 0, 0).toInt();
        const int height = size.section('x', 1).toInt();
        require(width >= 640 && height >= 480 && std::max(width, height) <= 8192,
                "--size must be like 1920x1080, from 640x480 to 8192x8192");
        window.resize(width, height);
    }
    if (parser.isSet("view")) {
        const QStringList names = MainWindow::view_names();
        require(names.contains(parser.value("view")), "--view must be one of " + names.join(", "));
        window.show_view(static_cast<int>(names.indexOf(parser.value("view"))));
    }
    if (parser.isSet("theme")) {
        const QString name = parser.value("theme");
        require(name == "light" || name == "dark", "--theme must be light or dark");
        window.set_dark(name == "dark");
    }
    window.set_presenting(parser.isSet("present"));
}

void open_input(Session& session, const QCommandLineParser& parser) {
    std::vector<scenario::Setting> settings;
    for (const QString& setting : parser.values("set")) {
        settings.push_back(scenario::parse_setting(setting.toStdString()));
    }
    if (!parser.positionalArguments().isEmpty()) {
        session.open(parser.positionalArguments().front().toStdString());
    }
    require(!parser.isSet("compare") || session.state() == Session::State::idle,
            "--compare runs a scenario, and cannot change a run");
    if (!settings.empty() && !session.notice()) {
        require(session.state() == Session::State::idle, "--set changes a scenario, not a run");
        session.change(settings);
    }
}

void throw_if_troubled(const Session& session) {
    const Notice notice = session.notice().value_or(Notice{});
    if (notice.kind == Notice::Kind::bad_input) {
        throw InputError(notice.text);
    }
    if (notice.kind == Notice::Kind::failure) {
        throw std::runtime_error(notice.text);
    }
}

void take_screenshot(Session& session, MainWindow& window, const QCommandLineParser& parser) {
    const QString name = parser.value("screenshot");
    const std::filesystem::path file = std::filesystem::absolute(name.toStdString());
    require(name.endsWith(".png", Qt::CaseInsensitive),
            name + ": a screenshot's name ends in .png");
    require(std::filesystem::is_directory(file.parent_path()), name + ": there is no such folder");
    require(parser.isSet("force") || !std::filesystem::exists(file),
            name + ": exists already; choose another name, or replace it with --force");
    throw_if_troubled(session);
    if (parser.isSet("compare")) {
        session.set_comparing(true);
    } else if (session.state() == Session::State::idle) {
        session.start();
    }
    window.show();
    while (session.state() != Session::State::idle) {
        QApplication::processEvents(QEventLoop::WaitForMoreEvents);
    }
    throw_if_troubled(session);
    if (interrupted != 0) {
        throw std::runtime_error("stopped before the screenshot");
    }
    // Layouts and plots settle through events, some of which raise others.
    for (int pass = 0; pass < 4; ++pass) {
        session.focus(session.pair());
        window.refresh();
        QApplication::processEvents();
    }
    QBuffer bytes;
    window.grab().save(&bytes, "PNG");
    write_file_atomically(file, bytes.data().toStdString(),
                          parser.isSet("force") ? IfExists::replace : IfExists::refuse);
}

/// Qt would abort without a display.
void choose_display(bool for_screenshot) {
    if (qEnvironmentVariableIsEmpty("DISPLAY") && qEnvironmentVariableIsEmpty("WAYLAND_DISPLAY") &&
        qEnvironmentVariableIsEmpty("QT_QPA_PLATFORM")) {
        if (!for_screenshot) {
            throw std::runtime_error(
                "there is no display; start it on a desktop or through `ssh -X`, or use "
                "--screenshot FILE.png");
        }
        qputenv("QT_QPA_PLATFORM", "offscreen");
        // That platform warns of each thing that only a desktop has.
        qputenv("QT_LOGGING_RULES", "default.warning=false");
    }
}

int run(int argc, char** argv) {
    QCommandLineParser parser;
    declare(parser);
    {
        const QCoreApplication without_display(argc, argv);
        const bool parsed = parser.parse(QCoreApplication::arguments());
        require(parsed, parser.errorText());
        require(parser.positionalArguments().size() <= 1, "give one scenario or run at a time");
        if (parser.isSet("help") || parser.isSet("version")) {
            std::fputs(parser.isSet("help") ? qUtf8Printable(parser.helpText())
                                            : "securend-gui " SECUREND_VERSION "\n",
                       stdout);
            return 0;
        }
    }
    const bool for_screenshot = parser.isSet("screenshot");
    choose_display(for_screenshot);
    const QApplication application(argc, argv);
    // Qt takes on the user's locale, and files must keep their decimal points.
    std::setlocale(LC_NUMERIC, "C");  // NOLINT(concurrency-mt-unsafe)

    Session session(options_of(parser));
    QSettings layout("securend", "gui");
    MainWindow window(session, for_screenshot ? nullptr : &layout);
    arrange(window, parser);
    open_input(session, parser);

    // Ctrl+C ends a run as the Stop button does, so that its folder is whole.
    for (const int signal : {SIGINT, SIGTERM}) {
        std::signal(signal, [](int) { interrupted = 1; });
    }
    QTimer watch;
    QObject::connect(&watch, &QTimer::timeout, [&] {
        if (interrupted != 0) {
            session.stop();
            QApplication::exit(0);
        }
    });
    watch.start(100);

    if (for_screenshot) {
        take_screenshot(session, window, parser);
        return 0;
    }
    if (parser.isSet("compare") && !session.notice()) {
        session.set_comparing(true);
    }
    window.setWindowState(
        window.windowState().setFlag(Qt::WindowFullScreen, parser.isSet("present")));
    window.show();
    return QApplication::exec();
}

}  // namespace
}  // namespace securend::gui

int main(int argc, char** argv) {
    try {
        return securend::gui::run(argc, argv);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "securend-gui: %s\n", error.what());
        return dynamic_cast<const securend::InputError*>(&error) != nullptr
                   ? securend::gui::kExitBadInput
                   : securend::gui::kExitFailed;
    }
}
