// SPDX-License-Identifier: GPL-3.0-or-later
// This is the paper's protocol B/T (section 3.2), in the order of its pseudo-code. The rules are
// those of its figure 3. B/TL differs only in that it signs a location too.
//
// In lines 1 and 2, a node broadcasts its name and the time, and signs them. In lines 3 to 5, a
// node that hears this declares a neighbor if the flight was short enough.
#include "protocol/beacon.h"

namespace securend::protocol {

/// Lines 1 and 2, and rules P1 and P2: a beacon states its true sender and time.
void send_beacon(std::uint64_t round, const Timestamp& time, NodeServices& node) {
    const NodeSettings& settings = node.settings();
    node.send_at(Beacon{id_of(settings.name), round, time, settings.location_to_sign(),
                        settings.location_error_m},
                 time);
}

/// Line 3 gives t2 - t1. Lines 4 and 5, with rules P3 and P4, are `judge`.
void BeaconListener::on_heard(const Message& message, const Reception& reception,
                              NodeServices& node) {
    const auto* beacon = std::get_if<Beacon>(&message);
    if (measurement_ || beacon == nullptr || beacon->sender != id_of(peer_) ||
        beacon->round != round_) {
        return;
    }
    if (const auto refusal = node.check_signature(reception.frame, peer_)) {
        fallback_ = {std::nullopt, Verdict::reject, *refusal};
        return;
    }
    measurement_ = {.time_of_flight_s = reception.time - beacon->time,
                    .quality = reception.quality,
                    .peer_location = beacon->location,
                    .frames = {{std::string(type_name(message)), false, reception.time}},
                    .timed_frame = reception,
                    .peer_location_error_m = beacon->location_error_m};
}

std::optional<Outcome> BeaconListener::conclude(const NodeServices& node) const {
    if (measurement_ && node.clock_held_until(measurement_->timed_frame.time)) {
        return Outcome{measurement_};
    }
    return std::nullopt;
}

}  // namespace securend::protocol
