// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/cache/calibration_cache.h"
#include "results/run-folder/records.h"
#include "tests/support/files.h"
#include "tests/sweep/burst_runs.h"

#include <dlfcn.h>
#include <gmock/gmock.h>

namespace securend::testing {
namespace {

namespace fs = std::filesystem;
using results::CalibrationCache;

class Cache : public ::testing::Test {
protected:
    /// Tells whether the cache had to measure.
    bool measures(const scenario::Scenario& bench,
                  const controller::CalibrationPlan& plan = {}) const {
        static const calibration::RadioCalibration any = calibrated(two_nodes(), 8);
        bool measured = false;
        const auto result = CalibrationCache(cache_, "burst")(bench, plan, [&] {
            measured = true;
            return any;
        });
        EXPECT_EQ(to_json(result.value()), to_json(any));
        return measured;
    }

    std::vector<fs::path> files() const { return {fs::directory_iterator(cache_), {}}; }

    ScratchFolder scratch_;
    fs::path cache_ = scratch_ / "cache";
};

TEST_F(Cache, GivesTheSameDecisionsBitForBitAndServesAnotherRelayAndProtocol) {
    int calibrations = 0;
    const auto run = [&](const fs::path& folder, std::vector<std::string> settings) {
        settings.insert(settings.end(), {"radio.check_shape=true", "radio.ranging_chips=256"});
        controller::Experiment experiment(
            two_nodes(settings), [&](const auto& scenario, auto purpose) {
                calibrations += purpose == controller::Purpose::calibration ? 1 : 0;
                return controller::open_burst_testbed(scenario, purpose);
            });
        experiment.reuse_calibrations(CalibrationCache(folder, "burst"));
        DecisionKeeper keeper;
        const controller::RunSummary summary = experiment.run({&keeper}, kNeverStop);
        std::string text = results::to_json_line(summary.stages.at(0));
        for (const protocol::Decision& decision : keeper.all) {
            text += results::to_json_line(decision);
        }
        return text;
    };
    run(cache_, {"protocol.kind=naive", "protocol.rounds=1", "protocol.tolerance_m=9"});
    const std::vector<std::string> relayed{"relay.0.enabled=true", "air.link.0.up=false"};
    const std::string reused = run(cache_, relayed);
    EXPECT_EQ(calibrations, 1);
    EXPECT_THAT(reused, ::testing::HasSubstr("longer-than-locations"));
    EXPECT_EQ(reused, run({}, relayed));
    EXPECT_EQ(calibrations, 2);
}

TEST_F(Cache, MeasuresAgainWhenAnythingDiffers) {
    ASSERT_TRUE(measures(two_nodes()));
    ASSERT_FALSE(measures(two_nodes()));
    for (const char* setting : {"air.seed=2", "air.snr_db=19", "node.bob.virtual.model=b210"}) {
        EXPECT_TRUE(measures(two_nodes({setting}))) << setting;
    }
    EXPECT_TRUE(measures(two_nodes(), {.false_reject = 0.01}));
    EXPECT_TRUE(measures(two_nodes(), {.methods = {protocol::Method::one_way}}));

    scenario::Scenario filtered = two_nodes();
    filtered.nodes[0].device.simulated->response_file = scratch_.write("taps.csv", "one");
    EXPECT_TRUE(measures(filtered));
    EXPECT_FALSE(measures(filtered));
    scratch_.write("taps.csv", "two");
    EXPECT_TRUE(measures(filtered));
}

TEST_F(Cache, MeasuresAgainOnceOtherCodeIsLoaded) {
    ASSERT_TRUE(measures(two_nodes()));
    // The C library brings this one along, and no test needs it.
    void* library = dlopen("libBrokenLocale.so.1", RTLD_NOW);
    ASSERT_NE(library, nullptr);
    EXPECT_TRUE(measures(two_nodes()));
    dlclose(library);
}

TEST_F(Cache, IgnoresDamageAndFoldersThatOthersCanWriteOrNobodyCan) {
    ASSERT_TRUE(measures(two_nodes()));
    const fs::path entry = files().at(0);
    std::string text = content_of(entry);
    text.insert(text.find("\"tolerance_m\": 0.") + 17, "9");
    std::ofstream(entry) << text;
    ASSERT_NO_THROW(calibration::read_radio_calibration(entry));
    EXPECT_TRUE(measures(two_nodes()));
    EXPECT_FALSE(measures(two_nodes()));

    fs::permissions(cache_, fs::perms::others_write, fs::perm_options::add);
    EXPECT_TRUE(measures(two_nodes()));
    cache_ = scratch_.write("a-file", "") / "cache";
    EXPECT_TRUE(measures(two_nodes()));
}

TEST_F(Cache, StaysBoundedAndLeavesOtherFilesAlone) {
    ASSERT_TRUE(measures(two_nodes()));
    const fs::path notes = scratch_.write("cache/calibration-mine.json", "{}");
    fs::last_write_time(notes, fs::file_time_type::clock::now() - std::chrono::hours(1));
    for (std::size_t count = 1; count <= CalibrationCache::kMostEntries + 2; ++count) {
        measures(two_nodes(), {.measurements = count});
    }
    EXPECT_EQ(files().size(), CalibrationCache::kMostEntries + 1);
    EXPECT_TRUE(fs::exists(notes));
}

}  // namespace
}  // namespace securend::testing
