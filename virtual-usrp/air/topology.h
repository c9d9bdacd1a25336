// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"

#include <memory>

namespace securend::air {

/// How much sooner than it was sent a signal may arrive. The radios' own delays hide that much.
inline constexpr double kMaxAdvance_ns = 1000.0;

/// One way from a radio to a radio: direct, or through analog relays.
struct Route {
    std::size_t to = 0;
    /// Where the signal enters the first relay and leaves the last.
    std::optional<std::array<Position, 2>> relay_ends;
    /// Flight that does not change as radios move: NLOS, and the hops between relays.
    double fixed_flight_m = 0.0;
    double relay_delay_s = 0.0;
    double gain_db = 0.0;
    double carrier_shift_hz = 0.0;
    std::shared_ptr<const std::vector<Tap>> taps;
    /// Set if the route is that of one relay, which tampers.
    std::shared_ptr<Tamperer> tamperer;
};

Position position_at(const RadioSpec& radio, double elapsed_s);

std::string end_name(const AnalogRelaySpec& relay, std::size_t end);

/// The routes from each radio of a valid spec. A route passes a relay at most once. Throws
/// std::invalid_argument if relays in a chain gain more than kMaxAdvance_ns between them.
std::vector<std::vector<Route>> find_routes(const AirSpec& spec);

/// The length of a route outside its relays, at a given time.
double flight_m(const Route& route, const RadioSpec& from, const RadioSpec& to, double elapsed_s);

}  // namespace securend::air
