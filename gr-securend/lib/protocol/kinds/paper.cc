// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's four protocols, and the baseline that a relay fools.
#include "protocol/decision.h"

namespace securend::protocol::kinds {
namespace {

Band any_distance(const Policy& /*policy*/, double /*location_distance_m*/) {
    return {};
}

/// The T-protocols bound the distance. This is line 4 of the paper's B/T, with a tolerance.
Band within_range(const Policy& policy, double /*location_distance_m*/) {
    return {-policy.short_side_m(), policy.range_m + policy.tolerance_m};
}

/// The TL-protocols compare it with the locations. This is line 13 of CR/TL, with a tolerance.
Band at_locations(const Policy& policy, double location_distance_m) {
    return {location_distance_m - policy.short_side_m(), location_distance_m + policy.tolerance_m};
}

constexpr Kind time_only(std::string_view name, Exchange exchange) {
    return {name, exchange, false, within_range, reason::kNegativeDistance, reason::kBeyondRange};
}

constexpr Kind time_and_location(std::string_view name, Exchange exchange) {
    return {name,
            exchange,
            true,
            at_locations,
            reason::kShorterThanLocations,
            reason::kLongerThanLocations};
}

}  // namespace

extern constexpr Kind naive{"naive", Exchange::challenge_response, false, any_distance, {}, {}};
extern constexpr Kind b_t = time_only("b-t", Exchange::beacon);
extern constexpr Kind cr_t = time_only("cr-t", Exchange::challenge_response);
extern constexpr Kind b_tl = time_and_location("b-tl", Exchange::beacon);
extern constexpr Kind cr_tl = time_and_location("cr-tl", Exchange::challenge_response);

}  // namespace securend::protocol::kinds
