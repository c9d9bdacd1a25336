// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/support/background.h"
#include "tests/support/program.h"

#include <fmt/core.h>

#include <map>
#include <memory>

namespace securend::testing {

/// A controller's key, and agents on loopback, each a process of its own.
class Lab {
public:
    Lab() { run_securend({"keygen", "--host", "desk", "--out", folder.path()}); }

    /// A host that was there before gets its old port.
    void start_agent(const std::string& host,
                     const std::vector<std::string>& flags = {"--device", "type=virtual"}) {
        if (!ports.contains(host)) {
            run_securend({"keygen", "--host", host, "--out", folder.path()});
        }
        std::vector<std::string> words{securend_path(), "agent",
                                       "--key",         folder / (host + ".key"),
                                       "--controller",  folder / "desk.pub",
                                       "--listen",      fmt::format("127.0.0.1:{}", ports[host])};
        words.insert(words.end(), flags.begin(), flags.end());
        agents[host] = std::make_unique<BackgroundProgram>(words);
        const std::string greeting = "listening on 127.0.0.1:";
        if (!agents[host]->prints(greeting)) {
            throw std::runtime_error(agents[host]->output());
        }
        const std::string output = agents[host]->output();
        ports[host] = static_cast<std::uint16_t>(
            std::stoi(output.substr(output.find(greeting) + greeting.size())));
    }

    /// `body` starts with keys of the top level, or a table.
    std::filesystem::path write_scenario(const std::string& body) const {
        std::string text = "format = 1\ncontroller_key = \"desk.key\"\n" + body;
        for (const auto& [host, port] : ports) {
            text += fmt::format(
                "\n[[host]]\nname = \"{0}\"\naddress = \"127.0.0.1:{1}\"\n"
                "public_key_file = \"{0}.pub\"\n",
                host, port);
        }
        return folder.write("lab.toml", text);
    }

    ScratchFolder folder;
    std::map<std::string, std::uint16_t> ports;
    std::map<std::string, std::unique_ptr<BackgroundProgram>> agents;
};

}  // namespace securend::testing
