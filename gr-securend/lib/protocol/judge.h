// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"

#include <span>

namespace securend::protocol {

/// Fills in verdict, reason and figures from all the exchanges of one decision.
///
/// The mean of N exchanges must lie in the protocol's band, and each one alone in the band for a
/// tolerance √N times as wide. All N must have succeeded, so nobody can pick among them by jamming.
void judge(std::span<const Outcome> outcomes, const Policy& policy,
           const std::optional<Location>& own_location, bool calibrated, Decision& decision);

}  // namespace securend::protocol
