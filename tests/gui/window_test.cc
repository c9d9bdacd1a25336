// SPDX-License-Identifier: GPL-3.0-or-later
// These click on the real window, under Xvfb, and read what its widgets display.
#include "gui/widgets/main_window.h"
#include "gui/widgets/map_view.h"
#include "gui/widgets/plot.h"
#include "tests/gui/made_up_run.h"
#include "tests/gui/x_server.h"
#include "tests/support/program.h"

#include <gmock/gmock.h>
#include <qtestkeyboard.h>
#include <qtestmouse.h>

#include <QApplication>
#include <QFileDialog>
#include <QMenu>
#include <QSettings>
#include <QTabBar>
#include <QTableView>
#include <QTimer>
#include <thread>

namespace securend::gui {
namespace {

using ::testing::Contains;
using testing::content_of;
using ::testing::HasSubstr;

class Window : public ::testing::Test {
protected:
    static void SetUpTestSuite() {
        server_ = std::make_unique<testing::XServer>();
        qputenv("DISPLAY", server_->display().c_str());
        qputenv("QT_QPA_PLATFORM", "xcb");
        qputenv("QT_XCB_GL_INTEGRATION", "none");
        static int argc = 1;
        static std::string name = "test";
        static char* argv = name.data();
        QApplication::setAttribute(Qt::AA_DontUseNativeDialogs);
        application_ = std::make_unique<QApplication>(argc, &argv);
    }

    static void TearDownTestSuite() {
        application_.reset();
        server_.reset();
    }

    void SetUp() override { open_window(); }

    void open_window() {
        window_.reset();
        window_ = std::make_unique<MainWindow>(session_, &layout_);
        window_->show();
        window_->activateWindow();
        wait_for([&] { return window_->isActiveWindow(); });
    }

    /// However long the machine takes. The test's own time limit ends a wait that is in vain.
    void wait_for(const std::function<bool()>& condition) {
        do {
            window_->refresh();
            QApplication::processEvents(QEventLoop::WaitForMoreEvents);
        } while (!condition());
    }

    /// Until the banner shows a round that began after the last click.
    void wait_for_fresh_verdict() {
        const std::uint64_t seen = rounds_recorded();
        wait_for([&] {
            return find<QLabel>("context").text().section("round ", 1).toULongLong() > seen + 2 ||
                   !session_.is_live();
        });
        ASSERT_TRUE(session_.is_live()) << text("notice");
    }

    std::uint64_t rounds_recorded() const {
        return std::ranges::count(content_of(session_.folder() / "decisions.jsonl"), '\n') / 2;
    }

    template <typename Widget>
    Widget& find(const char* name) {
        return dynamic_cast<Widget&>(*window_->findChild<QWidget*>(name));
    }

    std::string text(const char* name) {
        const QLabel& label = find<QLabel>(name);
        return label.isVisible() ? label.text().toStdString() : "(hidden)";
    }

    std::string cell(const char* table, int row, int column) {
        return find<QTableView>(table).model()->index(row, column).data().toString().toStdString();
    }

    void click(const char* name) {
        auto& widget = find<QWidget>(name);
        ASSERT_TRUE(widget.isVisible() && widget.isEnabled()) << name;
        QTest::mouseClick(&widget, Qt::LeftButton);
        window_->refresh();
    }

    void press(Qt::Key key, Qt::KeyboardModifiers modifiers = {}) {
        QTest::keyClick(window_.get(), key, modifiers);
        window_->refresh();
    }

    void show_view(const char* name) {
        auto* tabs = window_->findChild<QTabBar*>("qt_tabwidget_tabbar");
        const auto index = static_cast<int>(MainWindow::view_names().indexOf(name));
        QTest::mouseClick(tabs, Qt::LeftButton, {}, tabs->tabRect(index).center());
    }

    const PaintedMap& map() {
        find<MapView>("map").grab();
        return find<MapView>("map").painted();
    }

    /// Has the next file dialog choose `path`.
    void answer_dialog(const std::filesystem::path& path) {
        QTimer::singleShot(0, window_.get(), [this, path] {
            auto* dialog = window_->findChild<QFileDialog*>();
            dialog->findChild<QWidget*>("fileNameEdit")->setProperty("text", qt(path));
            static_cast<QDialog*>(dialog)->accept();
        });
    }

    std::string exported(const QString& menu_text, const std::string& file) {
        auto& menu = find<QMenu>("exports");
        Q_EMIT menu.aboutToShow();
        for (QAction* action : menu.actions()) {
            if (action->text().startsWith(menu_text)) {
                answer_dialog(folder_ / file);
                action->trigger();
            }
        }
        return content_of(folder_ / file);
    }

    void open_made_up_run() {
        testing::write_made_up_run(folder_ / "made-up", true);
        session_.open(folder_ / "made-up");
        wait_for([&] { return text("verdict") == "REJECTED"; });
    }

    static inline std::unique_ptr<testing::XServer> server_;
    static inline std::unique_ptr<QApplication> application_;
    testing::ScratchFolder folder_;
    QSettings layout_{qt(folder_ / "layout.ini"), QSettings::IniFormat};
    Session session_{{folder_ / "runs", 8.0}};
    std::unique_ptr<MainWindow> window_;
};

TEST_F(Window, ClicksThroughTheDemo) {
    EXPECT_EQ(text("verdict"), "READY");
    click("start");
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict"), "ACCEPTED");
    EXPECT_NEAR(std::stod(text("distance")), 30.0, 0.1);
    EXPECT_NEAR(std::stod(text("flight")), 100.07, 0.4);
    EXPECT_THAT(map().words, Contains("bob → alice: accepted"));
    EXPECT_EQ(cell("neighbors", 0, 1), "bob");

    click("block");
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict"), "SILENT");
    EXPECT_EQ(text("reason"), "nothing was heard from the peer");
    EXPECT_THAT(map().words, Contains("blocked"));

    click("relay");
    click("protocol_naive");
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict"), "FOOLED");
    // 40 ns is 11.99 m.
    EXPECT_NEAR(std::stod(text("distance")), 41.99, 0.1);
    EXPECT_THAT(map().words, Contains("alice → bob: fooled"));

    click("protocol_cr-tl");
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict"), "REJECTED");
    EXPECT_THAT(text("reason"),
                ::testing::MatchesRegex("1[12].0 m longer than the locations allow"));
    EXPECT_THAT(map().words, Contains("alice → bob: rejected"));
    EXPECT_EQ(find<Plot>("overview_flight").figure().series.size(), 4);

    show_view("protocols");
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict_b-tl"), "NOT RUN") << "looking must not change the run";
    EXPECT_THAT(content_of(session_.folder() / "decisions.jsonl"),
                ::testing::Not(HasSubstr("b-t")));
    click("compare");
    wait_for([&] { return text("verdict_b-tl") != "NOT RUN"; });
    EXPECT_EQ(text("verdict_naive"), "FOOLED");
    EXPECT_EQ(text("verdict_b-t"), "FOOLED");
    EXPECT_EQ(text("verdict_cr-t"), "FOOLED");
    EXPECT_EQ(text("verdict_b-tl"), "REJECTED");
    EXPECT_EQ(text("verdict_cr-tl"), "REJECTED");

    click("compare");

    show_view("radios");
    QTest::keyClick(&find<QWidget>("delay"), Qt::Key_PageUp);
    wait_for_fresh_verdict();
    EXPECT_EQ(text("delay_text"), "400 ns");
    EXPECT_THAT(text("context"), HasSubstr("cr-tl"));
    EXPECT_NEAR(std::stod(text("distance")), 149.92, 0.1);
    EXPECT_EQ(cell("radios", 1, 2), "locked, external");
    EXPECT_EQ(find<Plot>("spectrum").figure().series.size(), 2);

    click("start");
    wait_for([&] { return session_.state() == Session::State::idle; });
    // The record alone tells the same story.
    const OpenedRun run = read_run(folder_ / "runs/demo-1", std::atomic(false));
    const History& shown = session_.history();
    EXPECT_EQ(run.remark, "");
    ASSERT_EQ(run.history.end_id(), shown.end_id());
    for (History::Id id = 0; id < shown.end_id(); ++id) {
        EXPECT_EQ(run.history.at(id).mark, shown.at(id).mark);
    }
    EXPECT_EQ(run.history.at(shown.end_id() - 1).setting().relays[0].delay_ns, 400);
}

TEST_F(Window, GuidesASurvey) {
    session_.edit(R"(format = 1
protocol = { kind = "cr-tl", reply_delay_ms = 2 }
node = [{ name = "alice", position_m = [0, 0, 1], device = "type=virtual" },
        { name = "bob", position_m = [0, 4, 1], device = "type=virtual" }]
air = { snr_db = 20, link = [{ from = "alice", to = "bob", nlos_m = 2 }] }
)");
    show_view("survey");
    const auto step = [&](const char* button) {
        click(button);
        wait_for([&] { return session_.state() == Session::State::idle; });
    };
    step("survey_measure");
    find<QWidget>("survey_x").setProperty("value", 3.0);
    step("survey_measure");
    EXPECT_THAT(text("survey_findings"), HasSubstr("stand 5.00 m apart"));
    EXPECT_THAT(text("survey_progress"), HasSubstr("2 of the 44 placements"));
    EXPECT_NEAR(find<Plot>("survey_errors").figure().series.at(0).y.at(1), 2.0, 0.05);
    step("survey_undo");
    EXPECT_THAT(text("survey_progress"), HasSubstr("1 of the 44 placements"));

    answer_dialog(folder_ / "site.json");
    click("survey_use");
    const auto saved = calibration::read_radio_calibration(session_.setting().calibration.value());
    EXPECT_NEAR(saved.site.value().long_m, 2.0, 0.05);
}

TEST_F(Window, CalibratesAppliesSavesAndDrags) {
    show_view("calibration");
    find<QWidget>("measurements").setProperty("value", 30);
    click("calibrate");
    EXPECT_TRUE(find<QWidget>("calibration_progress").isVisible());
    wait_for([&] { return session_.state() == Session::State::idle; });
    EXPECT_THAT(text("calibration_summary"), HasSubstr("30 double-sided ranges"));
    QTest::keyClick(&find<QWidget>("trade_tolerance"), Qt::Key_Home);
    EXPECT_THAT(text("trade_outcome"), HasSubstr("rejects 100% of these ranges, and misses 0%"));
    QTest::keyClick(&find<QWidget>("trade_tolerance"), Qt::Key_End);
    EXPECT_THAT(text("trade_outcome"), HasSubstr("rejects 0% of these ranges, and misses 100%"));

    const double chosen_m = find<Plot>("rates").figure().rules.at(0).x;
    click("apply_calibration");
    EXPECT_NEAR(find<QWidget>("tolerance").property("value").toDouble(), chosen_m, 1e-4);
    answer_dialog(folder_ / "bench.json");
    click("save_calibration");
    const auto saved = calibration::read_radio_calibration(folder_ / "bench.json");
    EXPECT_DOUBLE_EQ(saved.methods.at("double-sided").tolerance_m, chosen_m);
    const auto caught = std::ranges::find_if(saved.caught, [](const auto& relay) {
        return relay.protocol == "cr-tl" && relay.method == "double-sided";
    });
    ASSERT_NE(caught, saved.caught.end());
    EXPECT_NEAR(caught->every_frame_ns * 0.299792458,
                chosen_m + controller::counted_error_m(saved, "double-sided"), 1e-6);
    EXPECT_EQ(session_.document().scenario().calibration, folder_ / "bench.json");

    show_view("map");
    press(Qt::Key_F5);
    wait_for_fresh_verdict();
    const QPoint from = std::ranges::find(map().handles, "node.1.position_m", &Handle::position_key)
                            ->pixel.toPoint();
    auto& view = find<MapView>("map");
    const QPoint to = view.frame().pixel_of(20, 5).toPoint();
    QTest::mousePress(&view, Qt::LeftButton, {}, from);
    QTest::mouseMove(&view, to);
    QTest::mouseRelease(&view, Qt::LeftButton, {}, to);
    wait_for_fresh_verdict();
    EXPECT_NEAR(std::stod(text("distance")), std::hypot(20, 5), 0.25);

    // A window that hangs does not hold the radios up.
    for (const std::uint64_t before = rounds_recorded(); rounds_recorded() < before + 3;) {
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
    wait_for_fresh_verdict();
    EXPECT_EQ(session_.radios().at(0).status.value().counters.overflows, 0);
}

TEST_F(Window, SwitchesAnAttackAndTheShapeCheckOnRadiosThatItCalibratedInPlace) {
    EXPECT_FALSE(find<QWidget>("attack").isVisible());
    session_.open(SECUREND_SCENARIOS "/shape-check.toml");
    // A calibration from any other opening of these radios would be metres off.
    session_.change({{"node.bob.virtual.start_delay_ns", "100"}});
    window_->refresh();
    press(Qt::Key_A);
    show_view("calibration");
    click("calibrate_and_start");
    show_view("map");
    wait_for_fresh_verdict();
    const double relayed_m = 30 + 0.299792458 * session_.setting().relays.at(0).delay_ns;
    EXPECT_EQ(text("verdict"), "REJECTED");
    EXPECT_NEAR(std::stod(text("distance")), relayed_m, 0.3);
    EXPECT_THAT(text("guarantee"), HasSubstr("ND1 is guaranteed here"));
    const auto misfit = [&] {
        const Figure& figure = find<Plot>("overview_channel").figure();
        EXPECT_EQ(figure.series.at(1).name, "calibrated");
        double widest = 0.0;
        for (std::size_t i = 0; i < figure.series[1].y.size(); ++i) {
            widest = std::max(widest, std::abs(std::pow(10, figure.series[0].y.at(i) / 20) -
                                               std::pow(10, figure.series[1].y[i] / 20)));
        }
        return widest;
    };
    const double forwarded_misfit = misfit();
    EXPECT_LT(forwarded_misfit, 0.05);

    click("attack");
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict"), "FOOLED");
    EXPECT_THAT(text("guarantee"), HasSubstr("ND1 is not guaranteed here: mallory reads chips"));
    EXPECT_GT(misfit(), 2 * forwarded_misfit);

    press(Qt::Key_C);
    wait_for_fresh_verdict();
    EXPECT_EQ(text("verdict"), "REJECTED");
    EXPECT_EQ(session_.history().at(session_.current().value()).reason, "reshaped");

    // The run's folder gives the same guarantee, word for word.
    const std::string stated = text("guarantee");
    click("start");
    wait_for([&] { return session_.state() == Session::State::idle; });
    const OpenedRun run = read_run(session_.folder(), std::atomic(false));
    EXPECT_EQ(guarantee_text(run.history.at(run.history.end_id() - 1)), stated);
}

TEST_F(Window, ScrubsFiltersAndExportsAFinishedRun) {
    open_made_up_run();
    EXPECT_FALSE(find<QWidget>("relay").isEnabled());
    QTest::keyClick(&find<QWidget>("scrubber"), Qt::Key_Home);
    window_->refresh();
    EXPECT_EQ(text("verdict"), "ACCEPTED");
    EXPECT_THAT(map().words, Contains("relay mallory is off"));
    EXPECT_EQ(QImage::fromData(QByteArray::fromStdString(exported("Map as PNG", "map.png"))).size(),
              2 * find<QWidget>("map").size());
    EXPECT_TRUE(exported("Time of flight, alice → bob as PDF", "flight.pdf").starts_with("%PDF"));

    show_view("decisions");
    QTest::keyClicks(&find<QWidget>("filter_text"), "relay");
    EXPECT_EQ(text("filter_count"), "10 of 30");
    auto& table = find<QTableView>("history");
    QTest::mouseClick(table.viewport(), Qt::LeftButton, {},
                      table.visualRect(table.model()->index(4, 0)).center());
    window_->refresh();
    EXPECT_EQ(text("verdict"), "FOOLED");
    EXPECT_THAT(text("context"), HasSubstr("naive · round 15"));
    EXPECT_EQ(find<Plot>("frames").figure().labels.at(0).text, "challenge");
    EXPECT_EQ(find<Plot>("correlation").figure().rules.at(0).label, "first path");
    EXPECT_EQ(std::ranges::count(exported("Decisions as CSV", "fooled.csv"), '\n'), 11);
}

TEST_F(Window, DrawsTheGraphOfEachProtocolAndExportsIt) {
    open_made_up_run();
    show_view("network");
    const auto legend = [&](const char* name) {
        find<QWidget>(name).grab();
        return find<QWidget>(name).accessibleDescription().toStdString();
    };
    EXPECT_EQ(legend("true_graph"), "0 within R, relay");
    EXPECT_EQ(legend("found_graph"), "0 found, 0 missing, 0 false");
    EXPECT_EQ(cell("routes", 1, 0), "naive");
    EXPECT_EQ(cell("routes", 1, 5), "100%");
    auto& table = find<QTableView>("routes");
    QTest::mouseClick(table.viewport(), Qt::LeftButton, {},
                      table.visualRect(table.model()->index(1, 0)).center());
    EXPECT_EQ(legend("found_graph"), "0 found, 0 missing, 1 false");
    EXPECT_THAT(exported("Neighbor graph as DOT", "graph.dot"),
                HasSubstr(R"("alice" -> "bob" [protocol="naive", state="false")"));
}

TEST_F(Window, TheMapMovesANodeAndShowsWhatItClaimed) {
    session_.open(SECUREND_SCENARIOS "/paper/moving.toml");
    session_.set_until_stopped(false);
    session_.change({{"protocol.rounds", "7"}});
    session_.start();
    wait_for([&] { return session_.state() == Session::State::idle; });
    session_.pin(session_.history().last_of_round(5));
    window_->refresh();
    // Bob drives towards Alice, and the location that he signs is 12 m behind him.
    const Entry& entry = session_.history().at(session_.current().value());
    const QPointF bob =
        std::ranges::find(map().handles, "node.1.position_m", &Handle::position_key)->pixel;
    const MapFrame& frame = find<MapView>("map").frame();
    ASSERT_LT(entry.distance_m, 79.0);
    EXPECT_NEAR((bob.x() - frame.pixel_of(0, 0).x()) / frame.pixels_per_m, entry.distance_m, 0.1);
    EXPECT_NEAR(entry.location_distance_m, entry.distance_m + 12, 0.5);
    EXPECT_THAT(map().words,
                Contains(HasSubstr("claimed " + length_text(entry.location_distance_m))));
}

TEST_F(Window, StaysUsableAfterARadioFails) {
    show_view("scenario");
    auto& editor = find<QWidget>("editor");
    const QString demo = editor.property("plainText").toString();
    editor.setProperty("plainText", demo + "colour = 3\n");
    window_->refresh();
    EXPECT_THAT(text("editor_status"), HasSubstr("colour"));

    editor.setProperty("plainText", QString(demo).replace("snr_db = 20", "snr_db = -30"));
    click("start");
    wait_for([&] { return session_.state() == Session::State::idle; });
    EXPECT_THAT(text("notice"), HasSubstr("gains and the SNR"));
    click("dismiss");
    EXPECT_EQ(text("notice"), "(hidden)");
    open_made_up_run();
}

TEST_F(Window, SaysWhereBeaconsCannotRunAndRemembersItsLayout) {
    session_.change({{"node.1.virtual.clock", "\"free\""}});
    press(Qt::Key_4, Qt::ControlModifier);
    EXPECT_EQ(text("verdict_b-tl"), "CANNOT RUN");
    EXPECT_THAT(text("reason_b-t"), HasSubstr("synchronised clocks"));
    press(Qt::Key_2);
    EXPECT_EQ(session_.setting().protocol.kind, "cr-tl");
    press(Qt::Key_3);
    EXPECT_EQ(session_.setting().protocol.kind, "cr-t");

    const int plain_height = find<QWidget>("verdict").height();
    press(Qt::Key_F11);
    wait_for([&] { return find<QWidget>("verdict").height() > 1.3 * plain_height; });
    press(Qt::Key_Escape);
    EXPECT_FALSE(theme().presenting);

    press(Qt::Key_D, Qt::ControlModifier);
    window_->close();
    open_window();
    EXPECT_LT(window_->palette().window().color().lightness(), 60);
    EXPECT_EQ(text("verdict_b-tl"), "CANNOT RUN");
}

TEST_F(Window, ShortcutsWorkWithHiddenControlsAndOnlyOnWhatTheScenarioHas) {
    press(Qt::Key_F9);
    window_->close();
    open_window();
    ASSERT_FALSE(find<QWidget>("controls").isVisible());
    press(Qt::Key_R);
    press(Qt::Key_S);
    EXPECT_TRUE(session_.setting().relays.at(0).enabled);
    EXPECT_EQ(session_.setting().relays.at(0).delay_ns, 50);

    const std::string demo = controller::demo_scenario_text();
    session_.edit(demo.substr(0, demo.find("[[relay]]")));
    window_->refresh();
    ASSERT_TRUE(session_.setting().relays.empty());
    press(Qt::Key_R);
    press(Qt::Key_S);
    EXPECT_EQ(text("notice"), "(hidden)");
}

TEST_F(Window, TheProgramTakesAScreenshotAndKeepsAnEarlierOne) {
    const auto tests = std::filesystem::read_symlink("/proc/self/exe").parent_path();
    std::vector<std::string> words{tests / "../../bin/securend-gui",
                                   "--runs",
                                   folder_ / "runs",
                                   "--screenshot",
                                   folder_ / "shot.png",
                                   "--size",
                                   "1000x700",
                                   "--set",
                                   "protocol.rounds=2"};
    ASSERT_EQ(testing::run_program(words).exit_code, 0);
    EXPECT_EQ(QImage(qt(folder_ / "shot.png")).size(), QSize(1000, 700));
    EXPECT_EQ(read_run(folder_ / "runs/demo-1", std::atomic(false)).history.end_id(), 4);

    EXPECT_THAT(testing::run_program(words).err, HasSubstr("--force"));
    words.insert(words.end(), {"--force", folder_.write("bad.toml", "format = 7\n")});
    const testing::ProgramResult refused = testing::run_program(words);
    EXPECT_EQ(refused.exit_code, 2);
    EXPECT_THAT(refused.err, HasSubstr("bad.toml:1"));
}

}  // namespace
}  // namespace securend::gui
