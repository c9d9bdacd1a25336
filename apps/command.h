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
inline constexpr int kExitInterrupted = 130;

/// A flag or, without dashes, a positional argument. A list takes several values, and may repeat.
struct Option {
    /// The name and then a word for its value: "--out DIR", "scenario FILE", "--json". The shell
    /// completes FILE, DIR and PATH.
    std::string usage;
    std::string help;
    std::variant<bool*, std::string*, std::vector<std::string>*, std::optional<double>*,
                 std::optional<std::int64_t>*>
        target;
    bool required = false;

    std::string name() const { return usage.substr(0, usage.find(' ')); }
    /// Empty for a switch.
    std::string value_name() const {
        const std::size_t space = usage.find(' ');
        return space != std::string::npos ? usage.substr(space + 1) : is_switch() ? "" : "VALUE";
    }
    bool is_positional() const { return !usage.starts_with('-'); }
    bool is_switch() const { return std::holds_alternative<bool*>(target); }
    bool is_list() const { return std::holds_alternative<std::vector<std::string>*>(target); }
};

/// A subcommand, described as data from which come its parser, its help, its part of the manual
/// page and its completion. Further lines of `example` start with two spaces.
/// `run` keeps the options' targets alive, returns the exit code, and may throw InputError.
struct Command {
    std::string name;
    std::string summary;
    std::string example;
    std::vector<Option> options;
    std::function<int()> run;
};

}  // namespace securend::apps
