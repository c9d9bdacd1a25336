// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/demo_scenario.h"

#include "controller/scenario/scenario_file.h"

namespace securend::controller {

std::string demo_scenario_text() {
    return
#include "demo_scenario.inc"
        ;
}

scenario::Scenario demo_scenario() {
    return scenario::parse_scenario(demo_scenario_text(), "demo.toml");
}

}  // namespace securend::controller
