// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/fix_keeper.h"

#include <string_view>

namespace securend::controller {

/// GGA states no error, only the horizontal dilution. This takes a range error of 5 m, and a
/// vertical error twice the horizontal one: 5·√5 m, rounded up.
inline constexpr double kErrorPerHdop_m = 12.0;

/// The result is empty unless the sentence is a whole GGA with its checksum, and holds a fix in
/// three dimensions that was measured: not estimated, typed in or simulated.
std::optional<FixReport> parse_gga(std::string_view sentence);

}  // namespace securend::controller
