// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/comparison.h"
#include "gui/model/figures.h"
#include "gui/model/methods.h"
#include "gui/model/position_fit.h"
#include "gui/model/spectrum_tap.h"
#include "gui/model/tables.h"
#include "gui/model/worker.h"
#include "tests/gui/made_up_run.h"
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

#include <numbers>
#include <random>

namespace securend::gui {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::made_up_decision;
using testing::ScratchFolder;

const std::atomic<bool> kGoOn = false;

scenario::Scenario demo_with(const std::vector<scenario::Setting>& settings) {
    return scenario::with_settings(controller::demo_scenario(), settings);
}

std::shared_ptr<const MappedStage> demo_stage() {
    return results::map_stage({1, demo_with({})});
}

Entry entry_of(const protocol::Decision& decision,
               const std::shared_ptr<const MappedStage>& stage) {
    return gui::entry_of(decision, stage, geometry_of(decision, *stage, {}));
}

std::vector<Range> ranges_to(const scenario::Position& place_m,
                             const std::vector<scenario::Position>& origins_m, double sigma_m) {
    std::vector<Range> ranges;
    ranges.reserve(origins_m.size());
    for (const scenario::Position& origin_m : origins_m) {
        ranges.push_back({origin_m, protocol::distance_between(origin_m, place_m), sigma_m});
    }
    return ranges;
}

void settle(Session& session) {
    while (session.state() != Session::State::idle) {
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
        session.poll();
    }
}

TEST(PositionFit, FindsAPlaceOutsideItsVerifiersAtAnotherHeight) {
    const auto fit =
        fit_position(ranges_to({-40, 55, 6}, {{0, 0, 1}, {10, 0, 2}, {3, 8, 0}}, 0.1), 6);
    ASSERT_TRUE(fit);
    EXPECT_NEAR(fit->x_m, -40, 1e-4);
    EXPECT_NEAR(fit->y_m, 55, 1e-4);
}

TEST(PositionFit, TheEllipseIsLongWhereFewerRangesLook) {
    // Two ranges look along (1, 1) and one along (-1, 1), so the errors are σ/√2 and σ.
    const auto fit = fit_position(ranges_to({}, {{9, 9, 0}, {-20, -20, 0}, {-7, 7, 0}}, 0.5), 0);
    const double sigmas_at_95 = std::sqrt(-2 * std::log(0.05));
    ASSERT_TRUE(fit);
    EXPECT_NEAR(fit->major_m, sigmas_at_95 * 0.5, 1e-6);
    EXPECT_NEAR(fit->minor_m, sigmas_at_95 * 0.5 / std::numbers::sqrt2, 1e-6);
    EXPECT_NEAR(std::tan(fit->angle_rad), -1.0, 1e-6);
}

TEST(PositionFit, TheEllipseHoldsTheTruthAtLeast95TimesIn100) {
    std::mt19937 random(7);
    std::normal_distribution noise_m(0.0, 0.05);
    int inside = 0;
    for (int trial = 0; trial < 1000; ++trial) {
        auto ranges = ranges_to({30, 12, 0}, {{0, 0, 0}, {9, 2, 0}, {4, 11, 0}, {-3, 6, 0}}, 0.05);
        for (Range& range : ranges) {
            range.distance_m += noise_m(random);
        }
        const PositionFit fit = fit_position(ranges, 0).value();
        const auto error_m =
            std::complex(30 - fit.x_m, 12 - fit.y_m) * std::polar(1.0, -fit.angle_rad);
        inside +=
            std::hypot(error_m.real() / fit.major_m, error_m.imag() / fit.minor_m) < 1 ? 1 : 0;
    }
    // Ranges that disagree by chance only ever widen it.
    EXPECT_GE(inside, 945);
    EXPECT_LE(inside, 990);
}

TEST(PositionFit, ARelayedRangeWidensItAndALineGivesNone) {
    auto ranges = ranges_to({20, 20, 0}, {{0, 0, 0}, {40, 0, 0}, {0, 40, 0}}, 0.01);
    ranges[1].distance_m += 12;
    EXPECT_GT(fit_position(ranges, 0).value().major_m, 5.0);
    EXPECT_FALSE(fit_position(std::span(ranges).first(2), 0));
    EXPECT_FALSE(fit_position(ranges_to({5, 9, 0}, {{0, 0, 0}, {10, 10, 0}, {20, 20, 0}}, 0.1), 0));
}

TEST(Words, ATinyBlindSpotDoesNotReadAsNone) {
    EXPECT_EQ(duration_text(0.049), "0.05 ns");
    EXPECT_EQ(duration_text(400), "400 ns");
    EXPECT_EQ(duration_text(2e6), "2 ms");
}

TEST(History, KeepsOnlyTheLatestAndSoDoesItsSelection) {
    History history(100);
    Selection rejects;
    rejects.reset({.mark = Mark::rejected});
    const auto stage = demo_stage();
    for (std::uint64_t round = 1; round <= 1000; ++round) {
        history.add(entry_of(made_up_decision(round, "cr-tl", round % 4 == 0 ? 42 : 30), stage));
        rejects.update(history);
    }
    EXPECT_EQ(stage.use_count(), 1 + 100);
    EXPECT_EQ(history.at(history.first_id()).round, 901);
    EXPECT_EQ(history.at(history.last_of_round(950)).round, 950);
    EXPECT_EQ(history.last_of_round(3), history.first_id());
    ASSERT_EQ(rejects.ids().size(), 25);
    EXPECT_EQ(history.at(rejects.ids().front()).round, 904);
}

TEST(History, TakesTheDecisionsOfANodeWithAProtocolOfItsOwn) {
    const scenario::Scenario setting = demo_with({{"node.alice.protocol", "naive"}});
    const auto stage = results::map_stage(
        {.scenario = setting, .guarantee = {.forwarding = {{.any_frame_s = 14e-9}}}});
    const Entry entry = entry_of(made_up_decision(1, "naive", 30), stage);
    EXPECT_EQ(entry.protocol(), "naive");
    EXPECT_FALSE(entry.caught_ns);
    EXPECT_EQ(widened_band(setting, {0, 1}, 0.0).longest_m, kInfinity);
    EXPECT_EQ(widened_band(setting, {1, 0}, 0.0).longest_m, 31.0);
    EXPECT_THROW(entry_of(made_up_decision(1, "cr-tl", 30), stage), InputError);
}

TEST(History, RebuildsTheNodesOwnTablesToWithinARound) {
    struct Watcher : controller::Observer {
        void on_stage(const controller::Stage& begun) override {
            stage = results::map_stage(begun);
        }
        void on_decision(const protocol::Decision& decision) override {
            history.add(entry_of(decision, stage));
        }
        void on_round(const controller::RunSummary& so_far) override {
            own += so_far.stations[0].neighbors.empty() ? '-' : 'n';
            rebuilt += history.neighbors(history.end_id() - 1).contains({0, 1}) ? 'n' : '-';
        }
        std::shared_ptr<const MappedStage> stage;
        History history{100};
        std::string own;
        std::string rebuilt;
    } watcher;
    controller::Experiment experiment(
        testing::two_nodes({"protocol.rounds=12", "protocol.neighbor_lifetime_s=0.1",
                            "change=[{round=3, 'relay.0.enabled'=true, 'air.link.0.up'=false}]"}),
        controller::open_burst_testbed);
    experiment.use_calibration(testing::calibrated(testing::two_nodes(), 8));
    experiment.run({&watcher}, kGoOn);

    // The entry outlives some rejects, and then runs out.
    ASSERT_THAT(watcher.own, ::testing::MatchesRegex("nnn+--+"));
    EXPECT_THAT(watcher.rebuilt, ::testing::AnyOf(watcher.own, "n" + watcher.own.substr(0, 11)));
}

TEST(Methods, AChosenToleranceKeepsTheAllowanceForGpsTime) {
    const auto bench = testing::two_nodes(
        {"node.0.virtual={clock='gpsdo'}", "node.1.virtual={clock='gpsdo'}", "protocol.kind=b-tl"});
    const auto caught_ns = [](const calibration::RadioCalibration& calibration) {
        return std::ranges::find(calibration.caught, "b-tl", &calibration::CaughtRelay::protocol)
            ->any_frame_ns;
    };
    const auto measured = testing::calibrated(bench, 8);
    const double wider_m = measured.methods.at("one-way").tolerance_m + testing::kMetresPerNs;
    const auto chosen = with_tolerance(measured, bench, wider_m);
    ASSERT_EQ(chosen.caught.size(), measured.caught.size());
    EXPECT_NEAR(caught_ns(chosen), caught_ns(measured) + 1, 1e-6);
}

TEST(Worker, GoesOnWithBoundedMailWhileNobodyReadsIt) {
    const auto stage = demo_stage();
    std::atomic<bool> finished = false;
    Worker worker(
        [&](Worker& self) {
            for (std::uint64_t round = 1; round <= 3 * Mail::kMostEntries; ++round) {
                self.post([&](Mail& mail) { mail.entries.push_back({stage, round}); });
            }
            finished = true;
            finished.notify_one();
        },
        nullptr);
    finished.wait(false);
    const std::optional<Mail> mail = worker.take_mail();
    ASSERT_EQ(mail->entries.size(), Mail::kMostEntries);
    EXPECT_EQ(mail->entries.back().round, 3 * Mail::kMostEntries);
}

TEST(SpectrumTap, FindsAToneBurstAndTheNoiseAroundIt) {
    std::mt19937 random(1);
    std::normal_distribution noise(0.0F, 1e-3F / std::numbers::sqrt2_v<float>);
    std::vector<std::complex<float>> samples(40'000);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const float amplitude = i > 9000 && i < 15'000 ? 0.1F : 0.0F;
        samples[i] =
            std::polar(amplitude, std::numbers::pi_v<float> / 2 * static_cast<float>(i % 4)) +
            std::complex(noise(random), noise(random));
    }
    SpectrumTap tap;
    for (std::size_t start = 0; start < samples.size(); start += 1000) {
        tap.on_samples({}, start > 0, std::span(samples).subspan(start, 1000));
    }
    const Spectrum spectrum = tap.take().value();
    EXPECT_NEAR(spectrum.loudest_level_db, -20, 0.1);
    EXPECT_NEAR(spectrum.quietest_level_db, -60, 0.4);
    const auto peak = std::ranges::max_element(spectrum.loudest_db) - spectrum.loudest_db.begin();
    EXPECT_EQ(peak, spectrum.loudest_db.size() * 3 / 4);
    EXPECT_FALSE(spectrum.clipped);
    EXPECT_FALSE(tap.take());
}

TEST(Document, ChangesValuesInPlaceAndKeepsComments) {
    const ScratchFolder folder;
    const std::string head =
        "# mine\nformat = 1\n[protocol]\nkind = 'naive'  # why\n"
        "[[node]]\nname = 'a'\nposition_m = [0, 0, 0]\ndevice = 'type=virtual'\n"
        "[[node]]\nname = 'b'\nposition_m = [9, 0, 0]\ndevice = 'type=virtual'\n"
        "[[relay]]\nname = 'm'\nkind = 'analog'\ndelay_ns = 5 # fast\n"
        "ends = [{position_m=[1,0,0], reaches=['a']}, {position_m=[8,0,0], reaches=['b']}]\n";
    Document document = Document::load(folder.write("s.toml", head));
    EXPECT_TRUE(document.apply({{"protocol.kind", "\"cr-t\""},
                                {"protocol.tolerance_m", "2"},
                                {"relay.0.delay_ns", "60"},
                                {"relay.0.ends.1.position_m", "[7, 1, 0]"}}));
    EXPECT_TRUE(document.apply(settings_to_block(document.scenario(), {}, true)));
    EXPECT_TRUE(document.apply({{"air.snr_db", "12"}, {"node.b.clock", "gpsdo"}}));
    EXPECT_THROW(document.apply({{"protocol.kind", "b-t"}}), InputError);
    EXPECT_TRUE(document.save(folder / "s.toml"));

    const std::string saved = testing::content_of(folder / "s.toml");
    EXPECT_THAT(
        saved,
        HasSubstr("# mine\nformat = 1\n[protocol]\ntolerance_m = 2\nkind = \"cr-t\"  # why\n"));
    EXPECT_THAT(
        saved,
        HasSubstr(
            "60 # fast\nends = [{position_m=[1,0,0], reaches=['a']}, {position_m=[7, 1, 0],"));
    const scenario::Scenario read = scenario::load_scenario(folder / "s.toml");
    EXPECT_TRUE(is_blocked(read, 0, 1) && is_blocked(read, 1, 0));
    EXPECT_EQ(read.air.snr_db, 12);
    EXPECT_EQ(read.nodes[1].device.clock, air::ClockKind::gpsdo);
}

TEST(Document, SavedElsewhereStillNamesTheSameFiles) {
    const ScratchFolder here;
    const ScratchFolder there;
    Document document = Document::load(here.write(
        "s.toml", controller::demo_scenario_text() + "taps_file = \"room.csv\" # hall\n"));
    EXPECT_TRUE(document.save(there / "s.toml"));
    EXPECT_EQ(scenario::load_scenario(there / "s.toml").air.links[0].taps_file, here / "room.csv");
    EXPECT_THAT(testing::content_of(there / "s.toml"), HasSubstr("# hall"));
}

TEST(Document, SavedElsewhereKeepsItsCommentsAndTheKeysOfItsHosts) {
    const ScratchFolder here;
    const ScratchFolder there;
    Document document = Document::load(here.write(
        "s.toml",
        "format = 1\ncontroller_key = 'me.key'\n[protocol]\nkind = 'naive'\n"
        "[[host]]\nname = 'h'\naddress = '127.0.0.1'\npublic_key_file = 'h.pub' # attic\n"
        "[[node]]\nname = 'a'\nposition_m = [0, 0, 0]\ndevice = 'type=virtual'\nhost = 'h'\n"
        "[[node]]\nname = 'b'\nposition_m = [9, 0, 0]\ndevice = 'type=virtual'\n"));
    EXPECT_TRUE(document.save(there / "s.toml"));
    const scenario::Scenario read = scenario::load_scenario(there / "s.toml");
    EXPECT_EQ(read.controller_key, here / "me.key");
    EXPECT_EQ(read.hosts.at(0).public_key_file, here / "h.pub");
    EXPECT_THAT(testing::content_of(there / "s.toml"), HasSubstr("# attic"));
}

TEST(Session, ABadScenarioIsNamedAndCanBeMended) {
    const ScratchFolder folder;
    Session session({folder / "runs"});
    session.open(folder / "absent.toml");
    EXPECT_THAT(session.notice().value().text, HasSubstr("absent.toml"));

    session.open(folder.write("bad.toml", "format = 1\n[protocol]\nkind = \"cr-lt\"\n"));
    EXPECT_THAT(session.notice().value().text, HasSubstr("bad.toml:3"));
    EXPECT_EQ(session.document().fault_line(), 3);
    session.start();
    EXPECT_EQ(session.state(), Session::State::idle);

    session.edit(controller::demo_scenario_text());
    EXPECT_FALSE(session.notice());
    EXPECT_TRUE(session.document().has_unsaved_typing());
    EXPECT_FALSE(session.save(folder / "no" / "such.toml"));
    EXPECT_TRUE(session.document().has_unsaved_typing());
}

TEST(Session, ApplyingAToleranceToBeaconsAllowsForGpsTime) {
    Session session(Session::Options{});
    session.change({{"node.0.virtual.clock", "gpsdo"}, {"node.1.virtual.clock", "gpsdo"}});
    session.apply_calibration(0.5);
    EXPECT_EQ(session.setting().protocol.tolerance_m, 0.5);

    session.change({{"protocol.kind", "b-tl"}});
    session.apply_calibration(0.5);
    EXPECT_NEAR(session.setting().protocol.tolerance_m.value(),
                0.5 + 2 * 120 * testing::kMetresPerNs, 1e-3);
}

TEST(Session, ARunGoesOnPastItsRoundsAndStoresThemAsWritten) {
    const ScratchFolder folder;
    Session session({folder / "runs", 0.0});
    const auto calibration = testing::calibrated(testing::two_nodes(), 8);
    folder.write("cal.json", to_json(calibration));
    session.open(
        folder.write("two.toml", "calibration = 'cal.json'\n" + std::string(testing::kTwoNodes)));
    session.change({{"protocol.rounds", "1"}});
    session.start();
    while (session.is_live() && session.history().end_id() <= 2) {
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
        session.poll();
    }
    session.stop();
    settle(session);
    EXPECT_GT(session.history().end_id(), 2) << session.notice().value_or(Notice{}).text;
    EXPECT_EQ(scenario::load_scenario(session.folder() / "scenario.toml").protocol.rounds, 1);
}

class OpenedRunTest : public ::testing::Test {
protected:
    void open(bool ends) {
        testing::write_made_up_run(run_, ends);
        session_.open(run_);
        settle(session_);
    }

    std::string refusal_with(const std::string& file, const std::string& from,
                             const std::string& to) {
        const std::string before = testing::content_of(run_ / file);
        folder_.write("run/" + file,
                      std::string(before).replace(before.find(from), from.size(), to));
        session_.open(run_);
        settle(session_);
        folder_.write("run/" + file, before);
        return session_.notice().value_or(Notice{}).text;
    }

    ScratchFolder folder_;
    std::filesystem::path run_ = folder_ / "run";
    Session session_{{}};
};

TEST_F(OpenedRunTest, ScrubbingShowsEachMomentsSettingAndNeighbors) {
    open(true);
    EXPECT_FALSE(session_.notice());
    EXPECT_EQ(session_.radios().at(0).status.value().counters.late, 7);
    const History& history = session_.history();
    session_.pin(history.last_of_round(15));
    EXPECT_EQ(session_.setting().protocol.kind, "naive");
    EXPECT_EQ(history.at(session_.current().value()).mark, Mark::fooled);
    EXPECT_THAT(correlation_figure(session_).series.at(0).x, ElementsAre(-80, -40, 0, 40));
    EXPECT_NEAR(frames_figure(session_).labels.at(1).x, 10.0, 1e-6);

    // A round takes a second here, and the accept of round 20 lasts for ten.
    session_.pin(history.last_of_round(29));
    EXPECT_THAT(neighbor_table(session_).row(0).cells, ElementsAre("alice", "bob", "fooled"));
    session_.pin(history.last_of_round(30));
    EXPECT_EQ(neighbor_table(session_).row(0).cells[1], "none");

    const std::vector<Judgement> judgements = compare_protocols(session_);
    EXPECT_EQ(judgements.front().accepts, 10);
    EXPECT_EQ(judgements[1].latest, nullptr);
    EXPECT_EQ(judgements.back().decisions, 10);
    EXPECT_EQ(judgements.back().accepts, 0);
}

TEST_F(OpenedRunTest, FiltersCombineAndTheExportHoldsWhatPasses) {
    open(true);
    Selection selection;
    const auto count = [&](Selection::Filter filter) {
        selection.reset(std::move(filter));
        selection.update(session_.history());
        return selection.ids().size();
    };
    EXPECT_EQ(count({}), 30);
    EXPECT_EQ(count({.protocol = "cr-tl"}), 20);
    EXPECT_EQ(count({.pair = Pair{1, 0}}), 0);
    EXPECT_EQ(count({.mark = Mark::accepted, .text = "longer"}), 0);
    EXPECT_EQ(count({.protocol = "cr-tl", .text = ".0 M LONGER"}), 10);
    EXPECT_EQ(count({.mark = Mark::fooled}), 10);
    const std::string csv = to_csv(decision_table(session_.history(), selection));
    EXPECT_EQ(std::ranges::count(csv, '\n'), 11);
    EXPECT_THAT(
        csv, HasSubstr("\n11,naive,alice,bob,fooled,140.10,42.000,,\"the signature is good, but"));
}

TEST_F(OpenedRunTest, ARunKilledInMidLineOpensWithItsWholeDecisions) {
    testing::write_made_up_run(run_, false);
    const auto file = run_ / "decisions.jsonl";
    std::filesystem::resize_file(file, std::filesystem::file_size(file) - 40);
    const OpenedRun run = read_run(run_, kGoOn);
    EXPECT_EQ(run.history.end_id(), 29);
    EXPECT_THAT(run.remark, HasSubstr("cut off"));
    EXPECT_EQ(read_decision(run_, run.history, 28).round, 29);
    std::filesystem::resize_file(file, 0);
    EXPECT_THROW(read_decision(run_, run.history, 28), InputError);
    EXPECT_TRUE(read_run(run_, kGoOn).history.empty());
}

TEST_F(OpenedRunTest, DamageIsNamedByFileAndLineAndTheOpenRunStays) {
    open(true);
    EXPECT_THAT(refusal_with("decisions.jsonl", "{\"round\":3,", "{3,"),
                HasSubstr("decisions.jsonl:3: this is not"));
    EXPECT_THAT(refusal_with("decisions.jsonl", "\"bob\"", "\"eve\""),
                HasSubstr(":1: the run's scenario has no node 'eve'"));
    EXPECT_THAT(refusal_with("decisions.jsonl", "\"round\":5,", "\"round\":2,"),
                HasSubstr(":5: the rounds are out of order"));
    EXPECT_THAT(refusal_with("decisions.jsonl", "\"format\":1", "\"format\":2"),
                HasSubstr("reads only 1"));
    EXPECT_THAT(refusal_with("stages.jsonl", "\"first_round\":1,", ""),
                HasSubstr("stages.jsonl:1: 'first_round' is missing"));
    EXPECT_THAT(refusal_with("run.json", "{", "["), HasSubstr("run.json: this is not"));
    session_.open(folder_.path());
    settle(session_);
    EXPECT_THAT(session_.notice().value().text, HasSubstr("holds no run.json"));
    EXPECT_EQ(session_.history().end_id(), 30);
}

TEST_F(OpenedRunTest, SaysWhatFollowsFromACalibrationThatDoesNotFit) {
    results::RunFolder folder(run_, IfExists::refuse, {});
    folder.on_start({});
    folder.on_stage({1, controller::demo_scenario(), {"bob's gain differs"}});
    folder.on_decision(made_up_decision(1, "cr-tl", 42));
    EXPECT_THAT(warnings_of(*read_run(run_, kGoOn).history.at(0).stage),
                ElementsAre("nothing will be accepted: bob's gain differs"));
}

TEST_F(OpenedRunTest, ALongRunIsThinnedForItsPlotButKeepsAnOutlier) {
    results::RunFolder folder(run_, IfExists::refuse, {});
    folder.on_start({});
    folder.on_stage({1, controller::demo_scenario()});
    for (std::uint64_t round = 1; round <= 3000; ++round) {
        const double wobble_m = 0.001 * static_cast<double>(round % 7);
        folder.on_decision(made_up_decision(round, "cr-tl", round == 1234 ? 30.9 : 30 + wobble_m));
    }
    session_.open(run_);
    settle(session_);
    const Figure figure = flight_figure(session_);
    EXPECT_LE(figure.series.at(0).y.size(), 1000);
    EXPECT_EQ(std::ranges::max(figure.series.at(0).y), 30.9);
    ASSERT_EQ(figure.regions.size(), 1);
    EXPECT_EQ(figure.regions[0].top, 31.0);
}

}  // namespace
}  // namespace securend::gui
