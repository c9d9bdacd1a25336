// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/policy.h"

#include <optional>

namespace securend::protocol {

/// The rates of two free oscillators are assumed to drift apart by at most this much a second.
inline constexpr double kMostWanderPerSecond = 5e-8;

/// The blind spot is the least relay delay that is sure to be caught. It depends on which frames of
/// an exchange the relay carries.
struct BlindSpot {
    double every_frame_s = 0.0;
    double one_direction_s = 0.0;
    /// This is the guarantee, since it holds whichever frames a relay picks.
    double any_frame_s = 0.0;
};

/// `short_error_m` bounds how much too short a measurement reads. `head_start_s` is the time that a
/// relay's own channel gains on signals that are slower than it. A protocol that accepts any
/// distance has no blind spot to state.
std::optional<BlindSpot> blind_spot(const Policy& policy, double short_error_m,
                                    double head_start_s);

}  // namespace securend::protocol
