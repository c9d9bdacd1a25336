// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "apps/output_file.h"

#include <fmt/core.h>

#include <memory>

namespace securend::apps {
namespace {

constexpr std::string_view kStarterScenario =
#include "starter.inc"
    ;

struct InitArguments {
    std::string file = "scenario.toml";
    bool force = false;
};

int execute(const InitArguments& arguments) {
    write_file_atomically(arguments.file, kStarterScenario,
                          check_output(arguments.file, arguments.force, {}));
    fmt::print("Wrote {}. Edit it, then give it to `securend check` or `securend run`.\n",
               arguments.file);
    return kExitDone;
}

}  // namespace

Command init_command() {
    const auto arguments = std::make_shared<InitArguments>();
    return {"init",
            "Write a commented scenario to start from",
            "securend init scenario.toml",
            {{"file FILE", "The scenario to write (default: scenario.toml)", &arguments->file},
             {"--force", "Overwrite that file", &arguments->force}},
            [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
