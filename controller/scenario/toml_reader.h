// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <toml++/toml.h>

namespace securend::scenario {

/// Checks each key's name, type and limits, but not how the keys fit together.
Scenario read_scenario(const toml::table& root, const std::filesystem::path& path);

}  // namespace securend::scenario
