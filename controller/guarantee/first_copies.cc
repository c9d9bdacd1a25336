// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/guarantee/first_copies.h"

#include "air/topology.h"
#include "controller/adversary/tactics.h"
#include "controller/scenario/air_spec.h"
#include "protocol/messages.h"

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

using protocol::distance_between;
using scenario::Scenario;

constexpr double kNever = std::numeric_limits<double>::infinity();

/// The delay of an analog relay that does the same to this type of frame.
double equivalent_delay_ns(const Scenario& scenario, const scenario::Relay& relay,
                           std::string_view type) {
    if (relay.kind == scenario::RelayKind::sdr) {
        return relay.delay_ns -
               1e9 * distance_between(relay.ends[0].position_m, relay.ends[1].position_m) /
                   scenario.adversary_speed_m_s();
    }
    if (!relay.attack || !adversary::picks(*relay.attack, type)) {
        return relay.delay_ns;
    }
    return relay.attack->facts().forwards
               ? relay.delay_ns + 1e9 * adversary::hold_s(scenario, *relay.attack, 1)
               : kNever;
}

}  // namespace

bool copies_merge(const Scenario& scenario, std::vector<Copy> copies) {
    // The receiver looks this far past the strongest path. A later copy is only noise to it.
    constexpr double kMergingSamples = 256;
    std::ranges::sort(copies, {}, &Copy::delay_s);
    return std::ranges::adjacent_find(copies, [&](const Copy& one, const Copy& next) {
               return (next.delay_s - one.delay_s) * scenario.radio.sample_rate_hz <
                      kMergingSamples;
           }) != copies.end();
}

double least_relay_delay_s(const Scenario& scenario) {
    const std::vector<std::string_view> types =
        scenario.policy().group_slot_s
            ? protocol::timed_type_names(scenario.policy())
            : std::vector<std::string_view>{"beacon", "challenge", "response", "final"};
    double least_ns = kNever;
    for (const scenario::Relay& relay : scenario.relays) {
        for (const std::string_view type : types) {
            least_ns = std::min(
                least_ns, relay.enabled ? equivalent_delay_ns(scenario, relay, type) : kNever);
        }
    }
    return least_ns * 1e-9;
}

Paths first_copies(Scenario scenario, std::string_view type) {
    for (scenario::Relay& relay : scenario.relays) {
        const double delay_ns = equivalent_delay_ns(scenario, relay, type);
        relay.enabled = relay.enabled && std::isfinite(delay_ns);
        relay.delay_ns = relay.enabled ? delay_ns : 0.0;
        relay.kind = scenario::RelayKind::analog;
    }
    scenario.air.interference.clear();
    scenario.air.jammer.reset();
    const air::AirSpec spec = scenario::air_spec_of(scenario);
    const auto routes = air::find_routes(spec);
    Paths paths(routes.size(), std::vector<Path>(routes.size()));
    for (std::size_t from = 0; from < routes.size(); ++from) {
        for (const air::Route& route : routes[from]) {
            double delay_s = route.relay_delay_s +
                             air::flight_m(route, spec.radios[from], spec.radios[route.to], 0.0) /
                                 spec.propagation_speed_m_s;
            if (route.taps) {
                delay_s += 1e-9 * std::ranges::min(*route.taps, {}, &air::Tap::delay_ns).delay_ns;
            }
            Path& path = paths[from][route.to];
            path.link_up = path.link_up || !route.relay_ends;
            path.has_multipath = path.has_multipath || route.taps;
            path.copies.push_back({delay_s, route.gain_db, route.relay_ends.has_value()});
            if (delay_s < path.delay_s) {
                path.delay_s = delay_s;
                path.relayed = route.relay_ends.has_value();
            }
        }
    }
    return paths;
}

}  // namespace securend::controller
