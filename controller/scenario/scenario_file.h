// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// These functions read and write scenarios as TOML. All of them throw InputError, with file, line
/// and cause.
namespace securend::scenario {

Scenario load_scenario(const std::filesystem::path& path,
                       const std::vector<Setting>& settings = {});

/// `path` names the text in errors, and the files that it mentions are relative to it.
Scenario parse_scenario(const std::string& text, const std::filesystem::path& path,
                        const std::vector<Setting>& settings = {});

/// Keys are dotted paths. A list's entry goes by its name, or by its place from 0:
/// "protocol.kind", "node.bob.position_m.0", "air.link.0.up".
Scenario with_settings(const Scenario& scenario, const std::vector<Setting>& settings);

/// Splits "KEY=VALUE".
Setting parse_setting(const std::string& text);

/// Writes every key with its value, defaults included, and with absolute paths.
std::string to_toml(const Scenario& scenario);

}  // namespace securend::scenario
