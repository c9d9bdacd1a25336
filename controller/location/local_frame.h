// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/fix.h"

#include <array>

namespace securend::controller {

/// Metres east, north and up from `origin`. The frame is the Earth's own, turned and shifted, so a
/// distance in it is the straight line, however far from the origin.
std::array<double, 3> to_local_m(const Geodetic& origin, const Geodetic& place);

}  // namespace securend::controller
