// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio_port.h"
#include "air/spec.h"

namespace securend::air {

/// Gives what a radio's GPS receiver reports for a whole second since the air began, if it has a
/// fix. The time is left to the caller.
GpsReading gps_fix(const AirSpec& air, const RadioSpec& radio, std::int64_t second);

}  // namespace securend::air
