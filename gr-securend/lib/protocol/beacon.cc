// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/beacon.h"

namespace securend::protocol {

void BeaconListener::on_heard(const Message& message, const Reception& reception, Radio& radio) {
    const auto* beacon = std::get_if<Beacon>(&message);
    if (measurement_ || beacon == nullptr || beacon->sender != id_of(peer_) ||
        beacon->round != round_) {
        return;
    }
    if (const auto refusal = radio.refuse_signature(reception.frame, peer_)) {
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

std::optional<Outcome> BeaconListener::conclude(const Radio& radio) const {
    if (measurement_ && radio.clock_held_until(measurement_->timed_frame.time)) {
        return Outcome{measurement_};
    }
    return std::nullopt;
}

}  // namespace securend::protocol
