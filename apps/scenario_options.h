// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "apps/command.h"
#include "controller/scenario/scenario_file.h"

#include <algorithm>

namespace securend::apps {

inline std::vector<scenario::Setting> parsed(const std::vector<std::string>& settings) {
    std::vector<scenario::Setting> result(settings.size());
    std::ranges::transform(settings, result.begin(), scenario::parse_setting);
    return result;
}

/// The arguments of every subcommand that takes a scenario.
struct ScenarioOptions {
    std::string file;
    std::vector<std::string> settings;

    std::vector<Option> options_and(const std::vector<Option>& more, bool required = true) {
        std::vector<Option> all{
            {"scenario FILE", "The scenario, a TOML file", &file, required},
            {"--set KEY=VALUE", "Change a key of it, as in protocol.kind=naive", &settings}};
        all.insert(all.end(), more.begin(), more.end());
        return all;
    }

    scenario::Scenario load() const { return scenario::load_scenario(file, parsed(settings)); }
};

}  // namespace securend::apps
