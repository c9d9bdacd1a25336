// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"
#include "protocol/settings.h"

#include <span>

/// Band stitching: the exchanges of one decision, each on its own carrier, are joined into one wide
/// channel, whose first path is the range.
///
/// Each exchange's time of flight places its band in delay. A channel is the same in both
/// directions, so the verifier's own measurement of it is enough, and the peer signs nothing but
/// what it does without hopping. Each retune gives a synthesiser a new phase, so a band's phase and
/// gain come from its overlap with the bands below it. No range rests on a phase that a relay could
/// set.
namespace securend::protocol {

/// A joined time of flight is never shorter than the shortest hop's by more than this. Where every
/// hop shows a single path, it is the hops' mean, and a relay gains nothing.
inline constexpr double kHopAllowanceSamples = 0.2;

/// A hop's band is used up to this many points of a FrequencyResponse from its carrier.
inline constexpr std::size_t kHopReachPoints = 20;

/// Neighboring carriers are at most this many points apart, so that their bands overlap well.
inline constexpr std::size_t kLongestHopPoints = 28;

struct JoinedRange {
    double time_of_flight_s = 0.0;
    /// This is the magnitude of the joined channel's impulse response (CIR).
    CorrelationProfile profile;
};

/// Every outcome must have a measurement. The result is empty unless each hop of the plan has one
/// with a channel.
std::optional<JoinedRange> join_hops(std::span<const Outcome> outcomes, const HopPlan& plan);

}  // namespace securend::protocol
