// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/topology.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

namespace securend::air {
namespace {

/// Relays that all hear each other make a number of routes that grows factorially.
constexpr std::size_t kMaxRoutesFromRadio = 10'000;

double distance_m(const Position& a, const Position& b) {
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

bool lists(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

bool faces(const RadioSpec& radio, const RadioSpec& other) {
    return !radio.reaches || lists(*radio.reaches, other.name);
}

/// The links are by the names of their two ends. Of several entries for one link, the last holds.
using LinkIndex = std::map<std::pair<std::string_view, std::string_view>, const LinkSpec*>;

std::optional<Route> direct_route(const AirSpec& spec, const LinkIndex& links,
                                  const RadioSpec& from, std::size_t to) {
    if (!faces(from, spec.radios[to]) || !faces(spec.radios[to], from)) {
        return std::nullopt;
    }
    const auto listed = links.find({from.name, spec.radios[to].name});
    if (listed == links.end()) {
        return Route{.to = to};
    }
    const LinkSpec* link = listed->second;
    if (!link->up) {
        return std::nullopt;
    }
    return Route{
        .to = to,
        .fixed_flight_m = link->nlos_m,
        .taps = link->taps.empty() ? nullptr : std::make_shared<std::vector<Tap>>(link->taps)};
}

/// Follows one radio's signal through every chain of relays.
class RelaySearch {
public:
    RelaySearch(const AirSpec& spec, std::vector<Route>& routes)
        : spec_(spec), routes_(routes), passed_(spec.relays.size()) {}

    /// Goes on into every relay end that hears `sender`, which is a radio or the end `exit`.
    void spread(const std::string& sender, const RelayEndSpec* exit, const Route& so_far) {
        for (std::size_t index = 0; index < spec_.relays.size(); ++index) {
            const AnalogRelaySpec& relay = spec_.relays[index];
            for (std::size_t end = 0; end < (relay.one_way ? 1 : 2); ++end) {
                const bool hears = lists(relay.ends[end].reaches, sender) ||
                                   (exit != nullptr && lists(exit->reaches, end_name(relay, end)));
                if (relay.enabled && hears && !passed_[index]) {
                    passed_[index] = true;
                    pass(relay, end, so_far);
                    passed_[index] = false;
                }
            }
        }
    }

private:
    void pass(const AnalogRelaySpec& relay, std::size_t end, Route route) {
        const RelayEndSpec& entry = relay.ends[end];
        const RelayEndSpec& exit = relay.ends[1 - end];
        if (route.relay_ends && (route.tamperer || relay.tamperer)) {
            throw std::invalid_argument("relay \"" + relay.name +
                                        "\": a relay that tampers cannot be part of a chain");
        }
        route.tamperer = relay.tamperer;
        if (route.relay_ends) {
            route.fixed_flight_m += distance_m(route.relay_ends->back(), entry.position_m);
            route.relay_ends->back() = exit.position_m;
        } else {
            route.relay_ends = {entry.position_m, exit.position_m};
        }
        route.relay_delay_s +=
            relay.delay_ns * 1e-9 +
            distance_m(entry.position_m, exit.position_m) / spec_.adversary_speed_m_s;
        route.gain_db += relay.gain_db;
        route.carrier_shift_hz += relay.carrier_shift_hz;
        if (route.relay_delay_s * 1e9 < -kMaxAdvance_ns - 1e-6) {
            throw std::invalid_argument("relay \"" + relay.name +
                                        "\": its chain's delay is below -1000 ns");
        }
        if (++visits_ > kMaxRoutesFromRadio) {
            throw std::invalid_argument("relay \"" + relay.name + "\": too many chains of relays");
        }
        for (route.to = 0; route.to < spec_.radios.size(); ++route.to) {
            if (lists(exit.reaches, spec_.radios[route.to].name)) {
                routes_.push_back(route);
            }
        }
        spread(end_name(relay, 1 - end), &exit, route);
    }

    const AirSpec& spec_;
    std::vector<Route>& routes_;
    std::vector<bool> passed_;
    std::size_t visits_ = 0;
};

}  // namespace

Position position_at(const RadioSpec& radio, double elapsed_s) {
    Position position = radio.position_m;
    for (std::size_t axis = 0; axis < position.size(); ++axis) {
        position[axis] += radio.velocity_m_s[axis] * elapsed_s;
    }
    return position;
}

std::string end_name(const AnalogRelaySpec& relay, std::size_t end) {
    return relay.name + "." + std::to_string(end);
}

std::vector<std::vector<Route>> find_routes(const AirSpec& spec) {
    LinkIndex links;
    for (const LinkSpec& link : spec.links) {
        links[{link.from, link.to}] = &link;
    }
    std::vector<std::vector<Route>> all;
    for (const RadioSpec& from : spec.radios) {
        std::vector<Route>& routes = all.emplace_back();
        for (std::size_t to = 0; to < spec.radios.size(); ++to) {
            if (const auto route = direct_route(spec, links, from, to)) {
                routes.push_back(*route);
            }
        }
        RelaySearch(spec, routes).spread(from.name, nullptr, {});
    }
    return all;
}

double flight_m(const Route& route, const RadioSpec& from, const RadioSpec& to, double elapsed_s) {
    const Position start = position_at(from, elapsed_s);
    const Position end = position_at(to, elapsed_s);
    if (!route.relay_ends) {
        return route.fixed_flight_m + distance_m(start, end);
    }
    return route.fixed_flight_m + distance_m(start, route.relay_ends->front()) +
           distance_m(route.relay_ends->back(), end);
}

}  // namespace securend::air
