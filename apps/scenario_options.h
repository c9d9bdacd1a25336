// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/command.h"
#include "controller/scenario/scenario_file.h"

namespace securend::apps {

/// The arguments of every subcommand that takes a scenario.
struct ScenarioOptions {
    std::string file;
    std::vector<std::string> settings;

    std::vector<Option> options(bool required = true) {
        return {{"scenario", "The scenario, a TOML file", &file, required},
                {"--set", "Change a key of it, as in protocol.kind=naive", &settings}};
    }

    scenario::Scenario load() const {
        std::vector<scenario::Setting> parsed;
        parsed.reserve(settings.size());
        for (const std::string& setting : settings) {
            parsed.push_back(scenario::parse_setting(setting));
        }
        return scenario::load_scenario(file, parsed);
    }
};

}  // namespace securend::apps
