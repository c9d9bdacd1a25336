// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"

namespace securend::air {

/// Gives the channel impulse response (CIR) between two places in an empty box-shaped room, by the
/// image method. The room reaches from the origin to `size_m`, and must hold both places. Each
/// reflection loses `wall_loss_db` and turns the phase by half a cycle. The first tap is the direct
/// path, with a gain of 1, and the phases are those of a carrier at `carrier_hz`.
std::vector<Tap> room_taps(const Position& size_m, double wall_loss_db, const Position& from_m,
                           const Position& to_m, double carrier_hz);

}  // namespace securend::air
