// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/support/program.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using ::testing::HasSubstr;

/// One letter of each verdict: accept, no-result or reject.
std::string verdict_letters(const std::string& decisions) {
    const std::string key = R"("verdict":")";
    std::string letters;
    for (std::size_t at = decisions.find(key); at != std::string::npos;
         at = decisions.find(key, at + 1)) {
        letters += decisions[at + key.size()];
    }
    return letters;
}

TEST(GpsExample, RunsOnAVirtualGpsdoAuditsAndReplays) {
    const ScratchFolder folder;
    const ProgramResult run = run_securend({"run", std::string(SECUREND_SCENARIOS) + "/gps.toml",
                                            "--out", folder / "run", "--record-bursts"});
    ASSERT_EQ(run.exit_code, 0) << run.err;
    EXPECT_EQ(verdict_letters(content_of(folder / "run/decisions.jsonl")), "aaaannnnrrrr");
    EXPECT_THAT(run.err, HasSubstr("bob had no fix"));
    // 0.1 m for Alice; for Bob an HDOP of 0.7, and 1 m/s for 1.5 to 2.5 s.
    EXPECT_THAT(run.out, ::testing::ContainsRegex(R"(\+ 1[01]\.[0-9]+ m for locations)"));
    EXPECT_THAT(run.out, HasSubstr("GPS can be spoofed"));

    const ProgramResult audit = run_securend({"audit", folder / "run"});
    EXPECT_THAT(audit.out, HasSubstr("no usable location"));

    const ProgramResult replay =
        run_securend({"replay", folder / "run", "--out", folder / "again"});
    ASSERT_EQ(replay.exit_code, 0) << replay.err;
    EXPECT_EQ(verdict_letters(content_of(folder / "again/decisions.jsonl")), "aaaannnnrrrr");
}

}  // namespace
}  // namespace securend::testing
