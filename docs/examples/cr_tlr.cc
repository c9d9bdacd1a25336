// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/decision.h"

#include <algorithm>

namespace securend::protocol::kinds {
namespace {

Band at_locations_and_in_range(const Policy& policy, double location_distance_m) {
    return {.shortest_m = location_distance_m - policy.tolerance_m,
            .longest_m = std::min(location_distance_m, policy.range_m) + policy.tolerance_m};
}

}  // namespace

extern constexpr Kind cr_tlr{.name = "cr-tlr",
                             .exchange = Exchange::challenge_response,
                             .signs_location = true,
                             .accepted_band = at_locations_and_in_range,
                             .too_short_reason = reason::kShorterThanLocations,
                             .too_long_reason = "relayed-or-too-far"};

}  // namespace securend::protocol::kinds
