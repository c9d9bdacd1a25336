// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

namespace securend::controller {

/// The text of scenarios/demo.toml, built in so that it works from anywhere.
std::string demo_scenario_text();

scenario::Scenario demo_scenario();

}  // namespace securend::controller
