// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"

#include <memory>

namespace securend::air {

/// A signal may arrive this much sooner than it was sent. The radios' own delays hide that much.
inline constexpr double kMaxAdvance_ns = 1000.0;

/// A route is one path from a radio to a radio, either direct or through analog relays.
struct Route {
    std::size_t to = 0;
    /// The signal enters the first relay, and leaves the last, at these two positions.
    std::optional<std::array<Position, 2>> relay_ends;
    /// This part of the path does not change as radios move. It is the NLOS excess and the hops
    /// between relays.
    double fixed_flight_m = 0.0;
    double relay_delay_s = 0.0;
    double gain_db = 0.0;
    double carrier_shift_hz = 0.0;
    std::shared_ptr<const std::vector<Tap>> taps;
    /// The tamperer is set if the route is that of one relay, which tampers.
    std::shared_ptr<Tamperer> tamperer;
};

Position position_at(const RadioSpec& radio, double elapsed_s);

std::string end_name(const AnalogRelaySpec& relay, std::size_t end);

/// Finds the routes from each radio of a valid spec. A route passes a relay at most once. Throws
/// std::invalid_argument if relays in a chain gain more than kMaxAdvance_ns between them.
std::vector<std::vector<Route>> find_routes(const AirSpec& spec);

/// Gives the length of a route outside its relays, at a given time.
double flight_m(const Route& route, const RadioSpec& from, const RadioSpec& to, double elapsed_s);

}  // namespace securend::air
