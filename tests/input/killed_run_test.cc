// SPDX-License-Identifier: GPL-3.0-or-later
// A kill leaves the disk as it was between two system calls. So this program stands in for the
// calls that change files, and opens the run's folder before each of them and within each write.
#include "analysis/audit/audit.h"
#include "analysis/report/report.h"
#include "gui/model/opened_run.h"
#include "results/run-folder/run_folder.h"
#include "tests/support/background.h"
#include "tests/support/program.h"
#include "tests/sweep/burst_runs.h"

#include <dlfcn.h>
#include <gmock/gmock.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <thread>

namespace {

/// Is told whether the step is a later piece of one write.
thread_local std::function<void(bool)> before_step;

void pause_before_step(bool within_write = false) {
    if (auto look = std::exchange(before_step, {})) {
        look(within_write);
        before_step = std::move(look);
    }
}

template <typename Function>
Function* real(const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// Under other names in C++, so that they need not match the declarations of the C library.
ssize_t watched_write(int descriptor, const char* bytes, std::size_t count) __asm__("write");
int watched_open(const char* path, int flags, mode_t mode) __asm__("open");
int watched_rename(const char* from, const char* to) __asm__("rename");
int watched_remove(const char* path) __asm__("remove");

ssize_t watched_write(int descriptor, const char* bytes, std::size_t count) {
    if (!before_step) {
        return syscall(SYS_write, descriptor, bytes, count);
    }
    const bool is_list = count > 1 && bytes[0] == '{' && bytes[1] != '\n';
    for (std::string_view rest(bytes, count); !rest.empty();) {
        const std::size_t line = is_list ? rest.find('\n') + 1 : rest.size();
        for (const std::size_t piece : {line / 2, line - line / 2 - 1, std::size_t{1}}) {
            pause_before_step(count - rest.size() > line);
            syscall(SYS_write, descriptor, bytes + (count - rest.size()), piece);
            rest.remove_prefix(piece);
        }
    }
    return static_cast<ssize_t>(count);
}

int watched_open(const char* path, int flags, mode_t mode) {
    pause_before_step();
    return real<int(const char*, int, ...)>("open")(path, flags, mode);
}

int watched_rename(const char* from, const char* to) {
    pause_before_step();
    return real<int(const char*, const char*)>("rename")(from, to);
}

int watched_remove(const char* path) {
    pause_before_step();
    return real<int(const char*)>("remove")(path);
}

namespace securend::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;
using ::testing::Not;

/// The run is honest, so a violation could only come from where it was cut.
void expect_a_clean_audit(const fs::path& folder) {
    const audit::Report report = audit::audit_run(folder);
    EXPECT_TRUE(report.holds()) << to_text(report.findings.at(0));
    EXPECT_TRUE(report.events > 0 || !report.run_completed);
}

/// Gives the number of decisions that the window would show.
std::uint64_t expect_to_open(const fs::path& folder) {
    expect_a_clean_audit(folder);
    EXPECT_THAT(report::report_on(folder).html(), Not(HasSubstr("could not be audited")));
    return gui::read_run(folder, kNeverStop).history.end_id();
}

TEST(KilledRun, OpensAtEveryStepOfItsWritingAndOfItsReplacement) {
    const ScratchFolder scratch;
    const fs::path folder = scratch / "runs/first/";
    const calibration::RadioCalibration calibration = calibrated(two_nodes());
    std::set<std::uint64_t> decisions_seen;
    const auto run = [&](const std::string& kind, IfExists if_exists) {
        controller::Experiment experiment(
            two_nodes({"protocol.rounds=2"},
                      "[[change]]\nround = 2\nprotocol.kind = '" + kind + "'"),
            controller::burst_testbeds({.hear_everything = true}));
        experiment.use_calibration(calibration);
        controller::RunFolder writer(folder, if_exists, {});
        before_step = [&](bool within_write) {
            if (within_write && fs::exists(folder)) {
                EXPECT_NO_THROW(expect_a_clean_audit(folder));
            } else if (fs::exists(folder)) {
                EXPECT_NO_THROW(decisions_seen.insert(expect_to_open(folder)));
            }
        };
        experiment.run({&writer}, kNeverStop);
        before_step = {};
    };
    run("cr-t", IfExists::refuse);
    EXPECT_THAT(decisions_seen, ::testing::ElementsAre(0, 1, 2, 3, 4));
    run("naive", IfExists::replace);
    EXPECT_EQ(expect_to_open(folder), 4);
}

/// A file of a run, and the least bytes that it holds.
using Sign = std::pair<std::string, std::uintmax_t>;

/// Starts `securend run --record` without end, and kills it as soon as it shows all the signs.
void kill_a_run(const fs::path& scenario, const fs::path& folder, const std::vector<Sign>& signs) {
    BackgroundProgram run({securend_path(), "run", scenario, "--record", "--out", folder, "--set",
                           "protocol.rounds=1e9"});
    for (const auto& [file, bytes] : signs) {
        for (std::error_code missing; fs::file_size(folder / file, missing) < bytes || missing;) {
            ASSERT_FALSE(run.has_ended()) << run.output();
            std::this_thread::sleep_for(std::chrono::microseconds(200));
        }
    }
    run.end_with(SIGKILL);
}

TEST(KilledRun, ARecordedRunOpensAndReplaysAfterARealKill) {
    const ScratchFolder scratch;
    scratch.write("radios.json", to_json(calibrated(two_nodes())));
    const fs::path scenario =
        scratch.write("two.toml", std::string("calibration = 'radios.json'\n") + kTwoNodes);
    // A thread of its own begins each recording, and may do so after the first exchange.
    const std::vector<Sign> replayable{{"exchanges.jsonl", 1}, {"bob.sigmf-meta", 1}};
    for (const std::vector<Sign>& signs : {{Sign{"run.json", 1}},
                                           {Sign{"bob.sigmf-data", 0}},
                                           {Sign{"truth.jsonl", 1}},
                                           replayable}) {
        SCOPED_TRACE(signs[0].first);
        const fs::path folder = scratch / ("killed-at-" + signs[0].first);
        ASSERT_NO_FATAL_FAILURE(kill_a_run(scenario, folder, signs));
        const std::uint64_t decisions = expect_to_open(folder);
        const ProgramResult audit = run_securend({"audit", folder});
        EXPECT_EQ(audit.exit_code, 0) << audit.out << audit.err;
        EXPECT_THAT(audit.out, ::testing::ContainsRegex("did not complete|before its first round"));
        if (signs == replayable) {
            EXPECT_GT(decisions, 0);
            const ProgramResult replay =
                run_securend({"replay", folder, "--out", scratch / "again"});
            EXPECT_EQ(replay.exit_code, 0) << replay.err;
            EXPECT_THAT(replay.err, HasSubstr("cut short"));
        }
    }
}

}  // namespace
}  // namespace securend::testing
