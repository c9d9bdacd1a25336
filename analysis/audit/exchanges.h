// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/verdicts.h"

namespace securend::audit {

class GroupRounds;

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
/// A group round gives two of them for each pair, one for each direction.
struct Exchange {
    enum class Proves { what_the_protocol_does, peer_to_verifier, verifier_to_peer };

    const Event* start = nullptr;
    /// The legs are the beacon, or else the challenge, the response, perhaps the final frame, and
    /// the authenticator. The list ends before the first that was not sent. In a group round they
    /// are three frames and the report, or all that were sent if there is no distance.
    std::vector<Leg> legs;
    /// The verifier's own events give this distance, if it has all the frames that it needs.
    std::optional<double> distance_m;
    /// This is the distance between the verifier's stated location and the signed one.
    double location_distance_m = 0.0;
    /// This is the sum of the two locations' stated errors.
    double location_error_m = 0.0;
    /// The protocol needs both locations, and one is missing or has an error over the limit.
    bool lacks_location = false;
    Proves proves = Proves::what_the_protocol_does;
    /// In double-sided ranging, the second and the third frame left this long after the one before
    /// them arrived.
    std::array<double, 2> reply_delays_s{};
    /// A frame of a group round arrived too late to be used, or after another under the same name.
    bool out_of_turn = false;

    /// Returns the weight of a timed leg's delay in the time of flight.
    double weight_of(std::size_t leg) const;

    /// Returns the time of flight that follows if the timed legs have these delays.
    double time_of_flight_s(std::span<const double> delays_s) const;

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

/// A signature is good if its owner sent the very message, under the verifier's protocol.
bool is_authentic(const History& history, const Verification& verification, const Leg& leg);

/// Gives the exchange its distance, and the locations that it is compared with.
void measure(const History& history, const Verification& verification, double flight_s,
             Exchange& exchange);

/// Returns the verifications of all correct nodes.
std::vector<Verification> verifications_in(const History& history, const GroupRounds& groups);

/// Returns the events of an exchange, and those of the relays that its frames came through.
std::vector<const Event*> witnesses_of(const History& history, const Exchange& exchange);

void check_conduct(const History& history, const GroupRounds& groups, Verdicts& verdicts);
void check_declarations(const History& history, const std::vector<Verification>& verifications,
                        Verdicts& verdicts);
void check_properties(const History& history, const std::vector<Verification>& verifications,
                      Verdicts& verdicts);

}  // namespace securend::audit
