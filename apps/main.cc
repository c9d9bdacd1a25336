// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "common/input_error.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <fmt/core.h>

#include <cstdio>
#include <type_traits>

namespace securend::apps {
namespace {

std::vector<Command> all_commands() {
    return {
        demo_command(),   check_command(),  run_command(),       audit_command(),
        replay_command(), doctor_command(), calibrate_command(), sweep_command(),
        merge_command(),  report_command(), keygen_command(),
    };
}

void declare(CLI::App& parser, const Command& command) {
    CLI::App* subcommand = parser.add_subcommand(command.name, command.summary);
    subcommand->footer("Example:\n  " + command.example);
    for (const Option& option : command.options) {
        const auto add = [&]<typename Value>(Value* target) {
            if constexpr (std::is_same_v<Value, bool>) {
                return subcommand->add_flag(option.name, *target, option.help);
            } else {
                return subcommand->add_option(option.name, *target, option.help);
            }
        };
        std::visit(add, option.target)->required(option.required);
    }
}

int dispatch(int argc, char** argv) {
    CLI::App parser("Secure neighbor discovery on USRPs, real or virtual.", "securend");
    parser.set_version_flag("--version", "securend " SECUREND_VERSION);
    parser.require_subcommand(0, 1);
    const std::vector<Command> commands = all_commands();
    for (const Command& command : commands) {
        declare(parser, command);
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

int complain(const std::exception& error, int exit_code) {
    std::fflush(stdout);
    std::fprintf(stderr, "securend: %s\n", error.what());
    return exit_code;
}

}  // namespace
}  // namespace securend::apps

int main(int argc, char** argv) {
    using namespace securend::apps;
    try {
        return dispatch(argc, argv);
    } catch (const securend::InputError& error) {
        return complain(error, kExitBadInput);
    } catch (const std::exception& error) {
        return complain(error, kExitFailed);
    }
}
