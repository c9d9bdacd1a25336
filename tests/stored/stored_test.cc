// SPDX-License-Identifier: GPL-3.0-or-later
// When one of these fails, mend the reader. The files are what users have.
#include "analysis/audit/audit.h"
#include "analysis/report/report.h"
#include "analysis/sweep/journal.h"
#include "analysis/sweep/ranges.h"
#include "calibration/log_calibration.h"
#include "controller/scenario/air_spec.h"
#include "controller/scenario/scenario_file.h"
#include "controller/testbed/keys.h"
#include "results/replay/replay.h"
#include "results/run-folder/run_reader.h"
#include "results/sigmf/frame_span.h"
#include "results/sigmf/playback.h"
#include "tests/support/files.h"
#ifdef SECUREND_HAS_GUI
#include "gui/model/opened_run.h"
#endif

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr double kRelay_m = 40 * 0.299792458;
const std::atomic<bool> kGoOn = false;

/// Works on a copy, since git does not keep the mode that secret keys need.
class Format1 : public ::testing::Test {
protected:
    void SetUp() override {
        fs::copy(fs::path(SECUREND_STORED) / "format-1", folder_.path(),
                 fs::copy_options::recursive);
        for (const fs::path& key : fs::directory_iterator(folder_ / "test-keys")) {
            fs::permissions(key, fs::perms::owner_read);
        }
    }

    ScratchFolder folder_;
};

TEST_F(Format1, TheScenarioOpensWithEveryFileThatItNames) {
    const scenario::Scenario scenario = scenario::load_scenario(folder_ / "scenario.toml");
    EXPECT_EQ(scenario.protocol.kind, "cr-tl");
    EXPECT_EQ(scenario.protocol.tolerance_m, 3.0);
    EXPECT_THAT(scenario.nodes.at(1).position_m, ElementsAre(30, 0, 1));
    EXPECT_EQ(scenario.relays.at(0).delay_ns, 40);
    EXPECT_EQ(scenario.changes.at(0).round, 2);
    const air::Tap echo = scenario::air_spec_of(scenario).links.at(0).taps.at(1);
    EXPECT_EQ(echo.delay_ns, 120.5);
    EXPECT_EQ(echo.gain, std::complex(0.25, -0.125));
    EXPECT_NO_THROW(controller::Experiment(scenario, controller::OpenTestbed()));
}

TEST_F(Format1, SecretKeysStillGiveTheirPublicOnes) {
    const fs::path keys = folder_ / "test-keys";
    const controller::TrustedKeys trusted = controller::read_trusted_keys(keys / "trusted.keys");
    EXPECT_EQ(trusted.size(), 2);
    for (const std::string name : {"alice", "bob"}) {
        const auto secret = controller::read_signing_key(keys / (name + ".key"));
        EXPECT_EQ(secret.name, name);
        EXPECT_EQ(secret.key.public_key(), trusted.at(name));
        EXPECT_EQ(controller::read_trusted_keys(keys / (name + ".pub")).at(name), trusted.at(name));
    }
    EXPECT_EQ(controller::read_host_public_keys(keys / "desk.pub")
                  .at(controller::read_host_key(keys / "desk.key").public_key()),
              "desk");
}

TEST_F(Format1, BothCalibrationsOpen) {
    const auto radios = calibration::read_radio_calibration(folder_ / "radios.json");
    EXPECT_EQ(radios.ranging_chips, 256);
    EXPECT_EQ(radios.radios.at(1).name, "bob");
    EXPECT_EQ(radios.radios.at(1).setting.sample_rate_hz, 25e6);
    EXPECT_EQ(radios.radios.at(1).rx_delay_ns, 2104.572069007979);
    EXPECT_EQ(radios.methods.at("double-sided").tolerance_m, 0.08677474195511356);

    // The log's errors are 0.25 m ± 0.1 m.
    const auto log = calibration::read_log_calibration(folder_ / "log.json");
    EXPECT_NEAR(log.estimate.bias_m, 0.25, 0.01);
    EXPECT_GE(log.estimate.tolerance_m, 0.1);
    EXPECT_EQ(log.estimate.count, 20);
    EXPECT_EQ(log.placements.at(3).true_m, 14);
    EXPECT_THAT(calibration::read_ranging_logs({folder_ / "log.csv"}, {}).mean_true_m,
                ElementsAre(2, 5, 9, 14));
    for (const char* name : {"radios.json", "log.json"}) {
        EXPECT_THAT(report::report_on(folder_ / name).html(), HasSubstr("<svg"));
    }
}

TEST_F(Format1, TheRunOpensInEveryReader) {
    const fs::path run = folder_ / "run";
    // In round 2 the relay fools the naive protocol.
    const audit::Report audit = audit::audit_run(run);
    EXPECT_TRUE(audit.run_completed);
    EXPECT_EQ(audit.events, std::ranges::count(content_of(run / "events.jsonl"), '\n'));
    EXPECT_EQ(audit.findings.at(0).rule, "ND1");
    EXPECT_EQ(audit.findings.at(0).protocol, "naive");
    EXPECT_THAT(report::report_on(run).html(), HasSubstr("4 decisions in 2 rounds"));
    EXPECT_EQ(recording::read_run_record(run).reasons.at({1, "alice", "bob"}),
              "longer-than-locations");
    EXPECT_EQ(scenario::load_scenario(run / "scenario.toml").relays.at(0).name, "mallory");
#ifdef SECUREND_HAS_GUI
    const gui::OpenedRun opened = gui::read_run(run, kGoOn);
    EXPECT_EQ(opened.remark, "");
    EXPECT_EQ(opened.history.end_id(), 4);
    EXPECT_NEAR(gui::read_decision(run, opened.history, 0).distance_m.value(), 30 + kRelay_m, 1.0);
#endif
}

TEST_F(Format1, TheRecordingStillHoldsItsSignedFrames) {
    const fs::path run = folder_ / "recorded";
    recording::RecordingReader reader(run / "alice.sigmf-meta");
    reader.check_hash();
    EXPECT_THAT(reader.warnings(), IsEmpty());
    const controller::RunStart start = recording::read_run_record(run).replayed.start;
    const phy::ReceiverSettings settings{.waveform = {reader.ranging_chips().value()}};
    std::vector<std::string> signers;
    recording::Playback(std::move(reader), settings)
        .advance_to(UINT64_MAX, {[&](const Reception& heard, double /*marker_sample*/) {
                        for (const auto& [name, key] : start.trusted_keys) {
                            if (protocol::is_signed_by(heard.frame, {"b-tl", start.run}, key)) {
                                signers.push_back(name);
                            }
                        }
                    }});
    EXPECT_THAT(signers, ::testing::UnorderedElementsAre("alice", "bob"));

    recording::Replay replay(run, {});
    EXPECT_THAT(replay.warnings(), ElementsAre(HasSubstr("no recording of bob")));
    EXPECT_EQ(replay.run({}, kGoOn).decisions, 2);
}

TEST_F(Format1, ASweepsTableAndItsProgressOpen) {
    const sweep::Table table = sweep::read_table(folder_ / "sweep.csv");
    EXPECT_THAT(table.keys, ElementsAre("relay.mallory.delay_ns"));
    ASSERT_EQ(table.rows.size(), 2);
    EXPECT_EQ(table.rows[0].accepted.count, 10);
    EXPECT_EQ(table.rows[1].rejected.count, 10);
    EXPECT_NEAR(table.rows[1].errors.mean_m.value(), kRelay_m, 0.5);
    EXPECT_THAT(report::report_on(folder_ / "sweep.csv").html(), HasSubstr("<svg"));

    const std::vector<sweep::Batch> saved =
        sweep::Journal(folder_ / "killed.csv.progress", "sc731d3c9211a3ca1", {}, IfExists::refuse)
            .take_saved();
    const sweep::Counts& relayed = saved.at(0).counts.at("relayed");
    EXPECT_THAT(relayed.verdicts, ElementsAre(0, 100, 0));
    EXPECT_NEAR(1e-6 * static_cast<double>(relayed.errors_um.at(0)), kRelay_m, 1.0);
}

TEST(Format1Additions, AGroupRoundASurveyAndKeptRangesOpen) {
    const fs::path folder = fs::path(SECUREND_STORED) / "format-1-additions";
    EXPECT_TRUE(audit::audit_run(folder / "group-run").holds());
    std::vector<double> distances_m;
    results::RunReader(folder / "group-run").for_each_decision([&](const auto& stored) {
        distances_m.push_back(stored.decision.distance_m.value());
    });
    const auto is_relayed = ::testing::DoubleNear(30 + kRelay_m, 0.2);
    EXPECT_THAT(distances_m, ElementsAre(is_relayed, is_relayed));

    const auto surveyed = calibration::read_radio_calibration(folder / "site.json");
    EXPECT_NEAR(surveyed.hopping.value().span_hz, 30e6, 1);
    EXPECT_EQ(surveyed.site.value().placement_count, 4);
    EXPECT_GE(surveyed.site.value().long_m, 4.0);

    const sweep::Table table = sweep::merge_shards({folder / "sweep.csv"});
    ASSERT_EQ(table.rows.at(1).ranges.size(), 2);
    EXPECT_THAT(table.rows[1].ranges[0].distance_m.value(), is_relayed);
}

}  // namespace
}  // namespace securend::testing
