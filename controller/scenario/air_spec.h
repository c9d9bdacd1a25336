// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

namespace securend::scenario {

/// The virtual air of a scenario. Reads its taps and recordings, and throws InputError on them.
air::AirSpec air_spec_of(const Scenario& scenario);

}  // namespace securend::scenario
