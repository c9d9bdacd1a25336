// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/verdicts.h"

namespace securend::audit {

const char* name_of(Protocol protocol);
bool uses_beacons(Protocol protocol);
bool uses_locations(Protocol protocol);

/// A leg is one frame of an exchange at its two ends. Either event may be missing.
struct Leg {
    const Event* sent = nullptr;
    const Event* heard = nullptr;
    Id receiver = kNone;
};

/// An exchange is the frames that followed from one NDstart, as they concern one verifier.
struct Exchange {
    const Event* start = nullptr;
    /// The legs are the beacon, or else the challenge, the response, perhaps the final frame, and
    /// the authenticator. The list ends before the first that was not sent.
    std::vector<Leg> legs;
    /// The verifier's own events give this distance, if it has all the frames that it needs.
    std::optional<double> distance_m;
    /// This is the distance between the verifier's stated location and the signed one.
    double location_distance_m = 0.0;
    /// This is the sum of the two locations' stated errors.
    double location_error_m = 0.0;
    /// The protocol needs both locations, and one is missing or has an error over the limit.
    bool lacks_location = false;

    /// Returns the legs that the distance rests on.
    std::span<const Leg> timed_legs() const {
        return std::span(legs).first(legs.size() > 1 ? legs.size() - 1 : legs.size());
    }
};

/// A verification is all that one verifier did about one peer in one round.
struct Verification {
    enum class Duty { refuse, either, declare };

    std::uint64_t round = 0;
    Id verifier = kNone;
    Id peer = kNone;
    const Setting* setting = nullptr;
    std::vector<Exchange> exchanges;
    std::vector<const Event*> declarations;

    Protocol protocol() const { return setting->party(verifier).protocol; }

    /// Returns nothing unless every exchange has a distance.
    std::optional<double> mean_distance_m() const;

    /// Returns what the protocol asks of the verifier, which is `either` within 1 mm of a limit.
    Duty duty() const;

    /// Returns the exchange on whose frame a Neighbor event is timed, or null.
    const Exchange* exchange_of(const Event& declaration) const;

    /// Tells whether `to` was declared to hear `from`.
    bool declares(Id from, Id to) const;
    bool declares_all() const;
};

/// Returns the time of flight that follows from the delays of one, two or three timed frames.
double time_of_flight_s(std::span<const double> delays_s, double reply_delay_s);

/// Returns the verifications of all correct nodes.
std::vector<Verification> verifications_in(const History& history);

/// Returns the events of an exchange, and those of the relays that its frames came through.
std::vector<const Event*> witnesses_of(const History& history, const Exchange& exchange);

void check_declarations(const History& history, const std::vector<Verification>& verifications,
                        Verdicts& verdicts);
void check_properties(const History& history, const std::vector<Verification>& verifications,
                      Verdicts& verdicts);

}  // namespace securend::audit
