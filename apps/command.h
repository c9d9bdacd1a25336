// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace securend::apps {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitBadInput = 2;

/// A flag ("--out") or, without dashes, a positional argument ("scenario").
struct Option {
    std::string name;
    std::string help;
    std::variant<bool*, std::string*, std::vector<std::string>*, std::optional<double>*,
                 std::optional<std::int64_t>*>
        target;
    bool required = false;
};

/// A subcommand, described as data so that only main.cc needs the slow parser header.
/// `run` keeps the options' targets alive, returns the exit code, and may throw InputError.
struct Command {
    std::string name;
    std::string summary;
    std::string example;
    std::vector<Option> options;
    std::function<int()> run;
};

}  // namespace securend::apps
