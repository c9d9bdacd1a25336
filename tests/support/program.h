// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/support/files.h"

#include <sys/wait.h>

#include <string>
#include <vector>

namespace securend::testing {

/// No program that a test starts may use the user's cache of calibrations.
// NOLINTNEXTLINE(concurrency-mt-unsafe)
inline const int kCacheIsOff = setenv("SECUREND_CACHE", "off", 1);

struct ProgramResult {
    int exit_code = -1;
    std::string out;
    std::string err;
};

inline std::string shell_quoted(const std::string& word) {
    std::string result = "'";
    for (const char letter : word) {
        result += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
    }
    return result + "'";
}

/// Runs a program to its end. `words` are its path and its arguments.
inline ProgramResult run_program(const std::vector<std::string>& words) {
    const ScratchFolder folder;
    std::string line;
    for (const std::string& word : words) {
        line += shell_quoted(word) + " ";
    }
    line += "</dev/null >" + shell_quoted(folder / "out") + " 2>" + shell_quoted(folder / "err");
    const int status = std::system(line.c_str());  // NOLINT(concurrency-mt-unsafe)
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, content_of(folder / "out"),
            content_of(folder / "err")};
}

/// The `securend` command that was built beside the tests, or beside the benchmarks.
inline std::string securend_path() {
    const auto folder = std::filesystem::read_symlink("/proc/self/exe").parent_path();
    return folder / (std::filesystem::exists(folder / "securend") ? "" : "../../bin") / "securend";
}

inline ProgramResult run_securend(std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), securend_path());
    return run_program(arguments);
}

}  // namespace securend::testing
