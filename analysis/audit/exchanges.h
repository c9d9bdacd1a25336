// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/verdicts.h"

namespace securend::audit {

const char* name_of(Protocol protocol);
bool uses_beacons(Protocol protocol);
bool uses_locations(Protocol protocol);

/// One frame of an exchange, at its two ends. Either may be missing.
struct Leg {
    const Event* sent = nullptr;
    const Event* heard = nullptr;
    Id receiver = kNone;
};

/// What followed from one NDstart, as far as one verifier is concerned.
struct Exchange {
    const Event* start = nullptr;
    /// The beacon; or the challenge, the response, perhaps the final frame, and the authenticator.
    /// It ends at the first that was not sent.
    std::vector<Leg> legs;
    /// What the verifier's own events give. Nothing unless it has all that it needs.
    std::optional<double> distance_m;
    /// Between the verifier's stated location and the signed one.
    double location_distance_m = 0.0;
    /// The sum of their stated errors.
    double location_error_m = 0.0;
    /// The protocol needs both, and one is missing or its error over the limit.
    bool lacks_location = false;

    /// The legs that the distance rests on.
    std::span<const Leg> timed_legs() const {
        return std::span(legs).first(legs.size() > 1 ? legs.size() - 1 : legs.size());
    }
};

/// All that one verifier did about one peer in one round.
struct Inquiry {
    enum class Due { refuse, either, declare };

    std::uint64_t round = 0;
    Id verifier = kNone;
    Id peer = kNone;
    const Setting* setting = nullptr;
    std::vector<Exchange> exchanges;
    std::vector<const Event*> declarations;

    Protocol protocol() const { return setting->party(verifier).protocol; }

    /// Nothing unless every exchange has a distance.
    std::optional<double> mean_distance_m() const;

    /// What the protocol asks of the verifier. `either` within a millimetre of a limit.
    Due due() const;

    /// The exchange on whose frame a Neighbor event is timed, if any.
    const Exchange* exchange_of(const Event& declaration) const;

    /// Whether `to` was declared to hear `from`.
    bool declares(Id from, Id to) const;
    bool declares_all() const;
};

/// The time of flight from the delays of one, two or three timed frames.
double time_of_flight_s(std::span<const double> delays_s, double reply_delay_s);

/// Those of correct verifiers.
std::vector<Inquiry> inquiries_in(const History& history);

/// The events of an exchange, with the relays' where its frames came through them.
std::vector<const Event*> witnesses_of(const History& history, const Exchange& exchange);

void check_declarations(const History& history, const std::vector<Inquiry>& inquiries,
                        Verdicts& verdicts);
void check_properties(const History& history, const std::vector<Inquiry>& inquiries,
                      Verdicts& verdicts);

}  // namespace securend::audit
