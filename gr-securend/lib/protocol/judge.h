// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"
#include "protocol/settings.h"

#include <span>

namespace securend::protocol {

/// Fills in the verdict, reason and figures from all the exchanges of one decision. This is the
/// test and the declarations of the paper's protocols: lines 4 and 5 of B/T, and 13 to 15 of CR/TL.
///
/// The mean of N exchanges must lie in the protocol's band, and each one alone in the band for a
/// tolerance √N times as wide. All N must have succeeded, so nobody can pick among them by jamming.
/// The two locations' stated errors widen both bands alike, since no averaging lessens them.
void judge(std::span<const Outcome> outcomes, const NodeSettings& verifier, Decision& decision);

/// One group round gives a pair two ranges, and each proves the direction of its middle frame.
struct GroupOutcome {
    Outcome from_peer;
    Outcome to_peer;
    /// The two ranges each show the skew between the clocks. If those differ because one arrival
    /// was stamped wrongly, that can have taken this much off a time of flight.
    double discrepancy_s = 0.0;
};

/// Judges each direction by itself, and accepts only if both pass. The distance is their mean,
/// unless only one of them fails.
void judge(std::span<const GroupOutcome> outcomes, const NodeSettings& verifier,
           Decision& decision);

}  // namespace securend::protocol
