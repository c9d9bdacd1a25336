// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/policy.h"

#include <optional>

namespace securend::protocol {

/// The least relay delay that is sure to be caught, by how much of an exchange the relay carries.
struct BlindSpot {
    double every_frame_s = 0.0;
    double one_direction_s = 0.0;
    /// The guarantee: it holds whichever frames a relay picks.
    double any_frame_s = 0.0;
};

/// `short_error_m` bounds how much too short a measurement reads. `longest_link_m` matters when
/// signals are slower than light, since a relay's own channel then gains time over that length.
/// Nothing for a protocol that accepts any distance.
std::optional<BlindSpot> blind_spot(const Policy& policy, double short_error_m,
                                    double longest_link_m);

}  // namespace securend::protocol
