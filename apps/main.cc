// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "common/input_error.h"
#include "common/suggest.h"
#include "common/terminal_text.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <system_error>
#include <type_traits>

namespace securend::apps {
namespace {

/// The parser indents an option's help by 30 columns, and breaks no lines by itself.
std::string wrapped(std::string help) {
    constexpr std::size_t kWidth = 70;
    for (std::size_t start = 0; help.size() - start > kWidth;) {
        const std::size_t space = help.rfind(' ', start + kWidth);
        if (space == std::string::npos || space < start) {
            break;
        }
        help[space] = '\n';
        start = space + 1;
    }
    return help;
}

void declare(CLI::App& parser, const Command& command) {
    CLI::App* subcommand = parser.add_subcommand(command.name, command.summary);
    subcommand->footer("Example:\n  " + command.example);
    for (const Option& option : command.options) {
        const auto add = [&]<typename Value>(Value* target) {
            if constexpr (std::is_same_v<Value, bool>) {
                return subcommand->add_flag(option.name(), *target, wrapped(option.help));
            } else {
                return subcommand->add_option(option.name(), *target, wrapped(option.help));
            }
        };
        std::visit(add, option.target)->required(option.required)->type_name(option.value_name());
    }
}

int dispatch(int argc, char** argv) {
    CLI::App parser(kPurpose, "securend");
    parser.set_version_flag("--version", "securend " SECUREND_VERSION);
    parser.require_subcommand(0, 1);
    const std::vector<Command> commands = all_commands();
    std::vector<std::string> names;
    for (const Command& command : commands) {
        declare(parser, command);
        names.push_back(command.name);
    }
    parser.footer(
        "Example:\n  securend init scenario.toml\n  securend run scenario.toml\n\n"
        "`securend SUBCOMMAND --help` describes each.");
    if (argc > 1 && argv[1][0] != '-' && std::ranges::count(names, argv[1]) == 0) {
        throw InputError(
            fmt::format("unknown subcommand '{}'; {}", argv[1], suggestion(argv[1], names)));
    }
    try {
        parser.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return parser.exit(error) == 0 ? kExitDone : kExitBadInput;
    }
    for (const Command& command : commands) {
        if (parser.got_subcommand(command.name)) {
            return command.run();
        }
    }
    fmt::print(stderr, "{}", parser.help());
    return kExitBadInput;
}

/// A reader that has left, as `head` does, is no failure.
void finish_output() {
    if (std::fflush(stdout) != 0 && errno != EPIPE) {
        throw std::system_error(errno, std::generic_category(), "cannot write the output");
    }
    // An earlier flush that failed leaves only this flag. Pipes and terminals cannot seek.
    if (std::ferror(stdout) != 0 && ::lseek(STDOUT_FILENO, 0, SEEK_CUR) >= 0) {
        throw std::runtime_error("cannot write the output; is the disk full?");
    }
}

int complain(const std::exception& error, int exit_code) {
    std::fflush(stdout);
    std::fprintf(stderr, "securend: %s\n", fit_for_terminal(error.what()).c_str());
    return exit_code;
}

}  // namespace
}  // namespace securend::apps

int main(int argc, char** argv) {
    using namespace securend::apps;
    try {
        const int exit_code = dispatch(argc, argv);
        finish_output();
        return exit_code;
    } catch (const securend::InputError& error) {
        return complain(error, kExitBadInput);
    } catch (const std::exception& error) {
        return complain(error, kExitFailed);
    }
}
