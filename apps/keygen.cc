// SPDX-License-Identifier: GPL-3.0-or-later
#include "apps/commands.h"
#include "controller/testbed/keys.h"

#include <fmt/core.h>

namespace securend::apps {
namespace {

struct KeygenArguments {
    std::vector<std::string> names;
    std::string out = ".";
    std::string trust;
    bool host = false;
};

int execute(const KeygenArguments& arguments) {
    const std::filesystem::path folder = arguments.out;
    if (arguments.host) {
        if (!arguments.trust.empty()) {
            throw InputError(
                "--trust lists the keys of nodes; an agent takes --controller NAME.pub");
        }
        for (const std::string& name : arguments.names) {
            controller::generate_host_key_files(name, folder);
            fmt::print("Wrote {0}.key (private) and {0}.pub\n", (folder / name).string());
        }
        return kExitDone;
    }
    const std::filesystem::path list =
        arguments.trust.empty() ? folder / "trusted.keys" : std::filesystem::path(arguments.trust);
    for (const std::string& name : arguments.names) {
        if (std::filesystem::exists(list) && controller::read_trusted_keys(list).contains(name)) {
            throw InputError(list.string(), 0, fmt::format("already has a key for '{}'", name));
        }
        controller::add_trusted_key(list, name, controller::generate_key_files(name, folder));
        fmt::print("Wrote {0}.key (private) and {0}.pub, and added {1} to {2}\n",
                   (folder / name).string(), name, list.string());
    }
    return kExitDone;
}

}  // namespace

Command keygen_command() {
    const auto arguments = std::make_shared<KeygenArguments>();
    return {
        "keygen",
        "Make keys for nodes, or for controllers and agents",
        "securend keygen alice bob --out keys\n  securend keygen --host desk --out keys",
        {{"names NAME", "The names of the nodes or hosts", &arguments->names, true},
         {"--host", "Make the key of a controller or an agent, not a node's", &arguments->host},
         {"--out DIR", "The folder for NAME.key and NAME.pub (default: this one)", &arguments->out},
         {"--trust FILE", "The list to add them to (default: trusted.keys in that folder)",
          &arguments->trust}},
        [arguments] { return execute(*arguments); }};
}

}  // namespace securend::apps
