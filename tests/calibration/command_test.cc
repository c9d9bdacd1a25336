// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration/log_calibration.h"
#include "tests/calibration/even_log.h"
#include "tests/support/program.h"

#include <gmock/gmock.h>

namespace securend::calibration {
namespace {

using ::testing::HasSubstr;

TEST(LogCommand, WritesTheCalibrationAndLosesNothing) {
    const testing::ScratchFolder folder;
    const std::string log = folder.write("log.csv", even_log());
    const std::string out = folder / "cal.json";
    const auto calibrate = [&](std::vector<std::string> flags) {
        flags.insert(flags.begin(), {"calibrate", "--from-log", log});
        return testing::run_securend(flags);
    };
    const auto first = calibrate({"--false-reject", "0.1", "--out", out});
    ASSERT_EQ(first.exit_code, 0) << first.err;
    EXPECT_THAT(first.out, HasSubstr("2000 ranges at 40 placements"));
    EXPECT_EQ(first.err, "");
    const LogCalibration result = read_log_calibration(out);
    EXPECT_NEAR(result.estimate.bias_m, 0.2, 0.002);
    EXPECT_NEAR(result.estimate.tolerance_m, 0.09 * 1.12, 0.002);
    EXPECT_NEAR(result.caught.excess_m, 0.09 * 1.12 + 0.098, 0.003);

    const std::string before = testing::content_of(out);
    EXPECT_THAT(calibrate({"--out", out}).err, HasSubstr("--force overwrites it"));
    for (const auto& flags : std::vector<std::vector<std::string>>{{"--out", log, "--force"},
                                                                   {"--false-reject", "1"},
                                                                   {"--false-reject", "nan"},
                                                                   {"--catch", "1"},
                                                                   {"--true-m", "2,5"},
                                                                   {"--decimal-mark", ";"}}) {
        EXPECT_EQ(calibrate(flags).exit_code, 2) << flags[0];
    }
    EXPECT_EQ(testing::content_of(out), before);
    EXPECT_EQ(testing::content_of(log), even_log());

    const auto rare = calibrate({"--false-reject", "1e-5", "--out", out, "--force", "--json"});
    EXPECT_EQ(rare.out, testing::content_of(out));
    EXPECT_THAT(rare.err, HasSubstr("warning: 2000 ranges are too few"));
}

TEST(LogCommand, AFilesNameCannotSteerTheTerminal) {
    const testing::ScratchFolder folder;
    const std::string log = folder.write("\033[2J.csv", "true_m,range\n1,2\n1,3\n1,\n1,\n1,\n");
    const auto result = testing::run_securend({"calibrate", "--from-log", log});
    EXPECT_THAT(result.out, HasSubstr("\\x1B[2J.csv: skipped 3 rows"));
    EXPECT_THAT(result.err, HasSubstr("\\x1B[2J.csv were skipped"));
}

}  // namespace
}  // namespace securend::calibration
