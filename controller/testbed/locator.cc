// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/testbed/locator.h"

#include "controller/location/local_frame.h"
#include "protocol/messages.h"

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

struct LocationCause {
    std::string_view name;
    std::string_view words;
};

constexpr LocationCause kNoFix{"no-fix",
                               "had no fix in three dimensions, or none that states its "
                               "error, or could not reach its receiver"};
constexpr LocationCause kImplausible{"implausible", "had a fix that no receiver on Earth gives"};
constexpr LocationCause kStale{"stale", "had a fix older than 'location.max_age_s'"};
constexpr LocationCause kTooCoarse{"too-coarse",
                                   "had a fix whose error and age exceed 'location.max_error_m'"};
constexpr LocationCause kJumped{
    "jumped", "had a fix further from its last than 'max_speed_m_s' allows, as if spoofed"};

/// The comparisons are written so that NaN fails them.
bool is_plausible(const Fix& fix) {
    constexpr double kLowest_m = -1e3;
    constexpr double kHighest_m = 50e3;
    // A receiver without a fix often reports 0° N, 0° E.
    return std::abs(fix.latitude_deg) <= 90.0 && std::abs(fix.longitude_deg) <= 180.0 &&
           (fix.latitude_deg != 0.0 || fix.longitude_deg != 0.0) && fix.height_m >= kLowest_m &&
           fix.height_m <= kHighest_m && fix.error_m > 0.0 && fix.age_s >= 0.0;
}

}  // namespace

double decision_span_s(const scenario::Scenario& scenario) {
    return 2.0 * scenario::longest_exchange_s(scenario) *
           static_cast<double>(scenario.protocol.exchanges_per_decision);
}

std::string_view explain_missing_location(std::string_view cause) {
    constexpr std::array kCauses{kNoFix, kImplausible, kStale, kTooCoarse, kJumped};
    const auto* found = std::ranges::find(kCauses, cause, &LocationCause::name);
    return found == kCauses.end() ? cause : found->words;
}

Whereabouts Locator::locate(const scenario::Scenario& scenario, std::size_t node,
                            const std::optional<Fix>& fix, double elapsed_s) {
    const auto none = [&](const LocationCause& cause) {
        return Whereabouts{.fix = fix, .cause = cause.name};
    };
    if (!fix || !is_plausible(*fix)) {
        return none(fix ? kImplausible : kNoFix);
    }
    const scenario::LocationSection& limits = scenario.location;
    if (fix->age_s > limits.max_age_s) {
        return none(kStale);
    }
    const scenario::Node& owner = scenario.nodes[node];
    const Geodetic origin = limits.origin.value_or(origin_.value_or(fix->place()));
    scenario::Position place_m = to_local_m(origin, fix->place());
    for (std::size_t axis = 0; owner.errors && axis < place_m.size(); ++axis) {
        place_m[axis] += owner.errors->location_m[axis];
    }

    const double speed_m_s = owner.max_speed_m_s.value_or(limits.max_speed_m_s);
    scenario::Position stated_m =
        owner.insider ? owner.insider->claims_position_m.value_or(place_m) : place_m;
    double error_m = fix->error_m + owner.position_error_m +
                     speed_m_s * (fix->age_s + decision_span_s(scenario));
    if (error_m <= limits.max_error_m) {
        protocol::round_for_signing(stated_m, error_m);
    }
    if (error_m > limits.max_error_m) {
        return none(kTooCoarse);
    }
    if (const auto last = last_used_.find(node);
        last != last_used_.end() && last->second.position_m == owner.position_m) {
        const UsedFix& used = last->second;
        const double reach_m = used.error_m + fix->error_m + speed_m_s * (elapsed_s - used.taken_s);
        if (protocol::distance_between(used.place_m, place_m) > reach_m) {
            return none(kJumped);
        }
    }
    origin_ = origin;
    last_used_[node] = {place_m, fix->error_m, elapsed_s - fix->age_s, owner.position_m};
    return {fix, stated_m, error_m};
}

}  // namespace securend::controller
