// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

/// The part of check_scenario that is about radios and where they are plugged in.
namespace securend::scenario {

void check_devices(const Scenario& scenario);
void check_hosts(const Scenario& scenario);

}  // namespace securend::scenario
