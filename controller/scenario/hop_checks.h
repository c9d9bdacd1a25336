// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

namespace securend::scenario {

/// Checks that the other keys fit `hop_span_hz`, on radios that gave this rate. Throws InputError.
void check_hopping(const Scenario& scenario, double sample_rate_hz);

}  // namespace securend::scenario
