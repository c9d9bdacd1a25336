// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/table.h"
#include "results/run-folder/records.h"
#include "tests/support/program.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

#include <cmath>
#include <random>
#include <sstream>

namespace securend::testing {
namespace {

using ::testing::HasSubstr;

class Commands : public ::testing::Test {
protected:
    /// Runs a shell script in the test's folder, with `securend` on its PATH.
    ProgramResult shell(const std::string& script) const {
        return run_program({"bash", "-ec", R"(cd "$0"; PATH=$1:$PATH; SOURCE=$2; )" + script,
                            folder_.path(), SECUREND_PROGRAMS, SECUREND_SOURCE});
    }

    void expect_done(const std::string& script) const {
        const ProgramResult result = shell(script);
        EXPECT_EQ(result.exit_code, 0) << result.out << result.err;
    }

    std::vector<protocol::Decision> decisions_in(const std::string& run) const {
        std::istringstream lines(content_of(folder_ / run / "decisions.jsonl"));
        std::vector<protocol::Decision> decisions;
        for (std::string line; std::getline(lines, line);) {
            decisions.push_back(results::decision_from_json(line, run, 0));
        }
        return decisions;
    }

    ScratchFolder folder_;
    std::filesystem::path scenario_ = folder_.write("two.toml", kTwoNodes);
};

TEST_F(Commands, ASweepAgreesWithARun) {
    // The relay adds as much as the tolerance allows, so any bias between the two moves the rate.
    constexpr double kCount = 120;
    expect_done(R"(
        securend calibrate two.toml --set air.snr_db=0 --measurements 40 --noise-seconds 0 --out cal.json
        set -- two.toml --set calibration=cal.json air.snr_db=0 protocol.rounds=60 \
            relay.mallory.enabled=true relay.mallory.delay_ns=3.3356 air.link.0.up=false
        securend run "$@" --out run
        securend sweep "$@" --out sweep.csv)");
    double accepted = 0;
    double sum_m = 0;
    double squares = 0;
    const std::vector<protocol::Decision> decisions = decisions_in("run");
    ASSERT_EQ(decisions.size(), kCount);
    for (const protocol::Decision& decision : decisions) {
        accepted += decision.verdict == protocol::Verdict::accept ? 1 : 0;
        sum_m += decision.distance_m.value() - 30;
        squares += std::pow(decision.distance_m.value() - 30, 2);
    }
    const double deviation_m = std::sqrt((squares - sum_m * sum_m / kCount) / (kCount - 1));
    const sweep::Row row = sweep::read_table(folder_ / "sweep.csv").rows.at(0);
    ASSERT_EQ(row.errors.count, kCount);
    // Each limit is 3.5 standard errors of the difference.
    EXPECT_NEAR(row.accepted.share, accepted / kCount, 3.5 * std::sqrt(0.5 / kCount));
    EXPECT_NEAR(row.accepted.share, 0.5, 0.25);
    EXPECT_NEAR(row.errors.mean_m.value(), sum_m / kCount,
                3.5 * deviation_m * std::sqrt(2 / kCount));
    EXPECT_NEAR(std::log(row.errors.deviation_m.value_or(0) / deviation_m), 0,
                3.5 / std::sqrt(kCount));
}

TEST_F(Commands, ShardsUnderGnuParallelAndAKilledSweepGiveTheSameTable) {
    expect_done(R"(
        set -- two.toml --vary distance_m=10:60:10 --trials 20 --measurements 16
        securend sweep "$@" --out whole.csv
        PARALLEL_HOME=. parallel -j 2 securend sweep "$@" --shard {}/3 --out shard-{}.csv ::: 1 2 3
        securend merge shard-*.csv --out merged.csv
        cmp whole.csv merged.csv

        # The job script, with the variables that Slurm would set.
        SLURM_ARRAY_TASK_ID=2 SLURM_ARRAY_TASK_COUNT=3 "$SOURCE/tools/sweep.slurm" array "$@"
        cmp shard-2.csv array/shard-2.csv

        securend sweep "$@" --threads 1 --out killed.csv &
        until grep -qs '"point"' killed.csv.progress || [ -e killed.csv ]; do sleep 0.01; done
        kill -KILL $! || true
        wait $! || securend sweep "$@" --out killed.csv --force
        cmp whole.csv killed.csv)");
    const ProgramResult missing = shell("securend merge shard-1.csv shard-3.csv --out less.csv");
    EXPECT_EQ(missing.exit_code, 2);
    EXPECT_THAT(missing.err, HasSubstr("missing: 2"));
}

TEST_F(Commands, ACalibrationServesOnlyItsOwnSettings) {
    const ProgramResult relayed =
        shell("securend calibrate two.toml --set relay.mallory.enabled=true");
    EXPECT_EQ(relayed.exit_code, 2);
    EXPECT_THAT(relayed.err, HasSubstr("mallory is on"));

    expect_done(R"(
        securend calibrate two.toml --set relay.mallory.enabled=true --empty-bench \
            --measurements 16 --noise-seconds 0.02 --false-alarm 1e-7 --out cal.json
        securend run two.toml --set calibration=cal.json --out same)");
    const auto calibration = calibration::read_radio_calibration(folder_ / "cal.json");
    ASSERT_EQ(calibration.noise.size(), 2);
    EXPECT_EQ(calibration.noise[1].samples, 500'000);
    EXPECT_LE(calibration.noise[1].setting, 1e-7);
    EXPECT_GT(calibration.noise[1].setting, 1e-9) << "white noise needs no stricter setting";
    EXPECT_EQ(scenario::load_scenario(folder_ / "same/scenario.toml").radio.false_alarm_probability,
              calibration.false_alarm_setting());

    const ProgramResult other = shell(
        "securend run two.toml --set calibration=cal.json radio.center_freq=2.41e9 "
        "node.bob.rx_gain_db=5 --out other");
    EXPECT_THAT(other.err, HasSubstr("center_freq of alice is 2410000000"));
    EXPECT_THAT(other.err, HasSubstr("rx_gain_db of bob is 5"));
    for (const auto& [run, reason] : {std::pair{"same", "ok"}, {"other", "uncalibrated"}}) {
        const auto decisions = decisions_in(run);
        EXPECT_EQ(std::ranges::count(decisions, reason, &protocol::Decision::reason), 8) << run;
    }
}

TEST_F(Commands, NarrowbandNoiseInARecordingTightensTheThreshold) {
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, 0.01F);
    std::ofstream file(folder_ / "noise.cf32", std::ios::binary);
    std::complex<float> sample;
    for (int i = 0; i < 1'000'000; ++i) {
        sample = 0.9F * sample + std::complex<float>{normal(random), normal(random)};
        file.write(std::bit_cast<std::array<char, 8>>(sample).data(), 8);
    }
    file.close();
    expect_done(
        "securend calibrate two.toml --measurements 16 --noise noise.cf32 --noise-datatype cf32 "
        "--false-alarm 1e-6 --out cal.json");
    const auto calibration = calibration::read_radio_calibration(folder_ / "cal.json");
    EXPECT_EQ(calibration.noise.at(0).source, "noise.cf32");
    EXPECT_LT(calibration.noise.at(0).setting, 1e-7);
}

}  // namespace
}  // namespace securend::testing
