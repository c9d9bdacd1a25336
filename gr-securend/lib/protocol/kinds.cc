// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/decision.h"
#include "protocol/policy.h"

#include <algorithm>
#include <cmath>

namespace securend::protocol {
namespace {

Band any_distance(const Policy& /*policy*/, double /*location_distance_m*/) {
    return {};
}

Band within_range(const Policy& policy, double /*location_distance_m*/) {
    return {-policy.tolerance_m, policy.range_m + policy.tolerance_m};
}

Band at_locations(const Policy& policy, double location_distance_m) {
    return {location_distance_m - policy.tolerance_m, location_distance_m + policy.tolerance_m};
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

const auto& all_kinds() {
    static const std::array kinds{
        Kind{"naive", Exchange::challenge_response, false, any_distance, {}, {}},
        time_only("b-t", Exchange::beacon),
        time_only("cr-t", Exchange::challenge_response),
        time_and_location("b-tl", Exchange::beacon),
        time_and_location("cr-tl", Exchange::challenge_response),
    };
    return kinds;
}

}  // namespace

double distance_between(const Location& from, const Location& to) {
    return std::hypot(to[0] - from[0], to[1] - from[1], to[2] - from[2]);
}

const Kind* find_kind(std::string_view name) {
    const auto* found = std::ranges::find(all_kinds(), name, &Kind::name);
    return found == all_kinds().end() ? nullptr : found;
}

std::vector<std::string> kind_names() {
    std::vector<std::string> names;
    for (const Kind& kind : all_kinds()) {
        names.emplace_back(kind.name);
    }
    return names;
}

Method Policy::method() const {
    if (kind->exchange == Exchange::beacon) {
        return Method::one_way;
    }
    return double_sided ? Method::double_sided : Method::two_way;
}

}  // namespace securend::protocol
