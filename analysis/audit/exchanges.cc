// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/exchanges.h"

#include "analysis/audit/group_rounds.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace securend::audit {
namespace {

using enum Message::Type;

bool can_verify(const Setting& setting, Id verifier, Id peer) {
    return setting.party(peer).trusted &&
           setting.party(peer).protocol == setting.party(verifier).protocol;
}

Exchange beacon_exchange(const History& history, const Verification& verification,
                         const Event& start, const Event* sent) {
    Exchange exchange{&start};
    if (sent == nullptr) {
        return exchange;
    }
    const Leg leg{sent, history.received(verification.verifier, sent->nonce, beacon),
                  verification.verifier};
    exchange.legs = {leg};
    if (is_authentic(history, verification, leg) && leg.heard->round == verification.round) {
        measure(history, verification, leg.heard->time - history.message(*leg.heard).time,
                exchange);
    }
    return exchange;
}

/// Finds the peer's response to a challenge: the one that it signed, or else the one sent Δ later.
const Event* response_to(const History& history, const Verification& verification, const Leg& asked,
                         const Event* proof) {
    if (proof != nullptr) {
        return history.sent(verification.peer, history.message(*proof).n2, response);
    }
    return asked.heard == nullptr
               ? nullptr
               : history.sent_at(*asked.heard,
                                 asked.heard->time + verification.setting->reply_delay_s, response);
}

void measure_round_trips(const History& history, const Verification& verification,
                         Exchange& exchange) {
    const Setting& setting = *verification.setting;
    const std::vector<Leg>& legs = exchange.legs;
    if (!is_authentic(history, verification, legs.back()) || legs[1].heard == nullptr ||
        legs.back().heard->round != verification.round) {
        return;
    }
    const Message& proof = history.message(*legs.back().heard);
    const auto is_delta = [&](double reply_s) {
        return std::abs(reply_s - setting.reply_delay_s) <= 1e-6 * setting.reply_delay_s;
    };
    const double round_s = legs[1].heard->time - legs[0].sent->time;
    if (!is_delta(proof.reply_delay_s)) {
        return;
    }
    if (!setting.double_sided) {
        measure(history, verification, (round_s - proof.reply_delay_s) / 2.0, exchange);
        return;
    }
    const double reply_s = legs[2].sent->time - legs[1].heard->time;
    exchange.reply_delays_s = {setting.reply_delay_s, setting.reply_delay_s};
    if (proof.n3 == legs[2].sent->nonce && is_delta(reply_s)) {
        measure(history, verification,
                (round_s * proof.round_trip_s - reply_s * proof.reply_delay_s) /
                    (round_s + proof.round_trip_s + reply_s + proof.reply_delay_s),
                exchange);
    }
}

Exchange challenge_exchange(const History& history, const Verification& verification,
                            const Event& start) {
    Exchange exchange{&start};
    const auto add = [&](const Event* sent, Id receiver) {
        if (sent != nullptr) {
            exchange.legs.push_back(
                {sent, history.received(receiver, sent->nonce, history.message(*sent).type),
                 receiver});
        }
        return sent != nullptr;
    };
    if (!add(history.sent_at(start, start.time, challenge), verification.peer)) {
        return exchange;
    }
    const Leg asked = exchange.legs[0];
    const Event* proof = history.sent_naming(verification.peer, asked.sent->nonce, authenticator);
    if (add(response_to(history, verification, asked, proof), verification.verifier) &&
        (!verification.setting->double_sided ||
         add(history.sent_naming(verification.verifier, exchange.legs[1].sent->nonce, final_frame),
             verification.peer)) &&
        add(proof, verification.verifier)) {
        measure_round_trips(history, verification, exchange);
    }
    return exchange;
}

/// Returns how far inside the protocol's limits a distance lies, which is negative outside them.
/// Both tolerances are multiplied by `scale`.
double room_m(const Verification& verification, double measured_m, double scale) {
    if (verification.protocol() == Protocol::naive) {
        return std::numeric_limits<double>::infinity();
    }
    double shortest_m = 0.0;
    double longest_m = verification.setting->range_m;
    if (uses_locations(verification.protocol())) {
        const Exchange& first = verification.exchanges.front();
        shortest_m = std::max(0.0, first.location_distance_m - first.location_error_m);
        longest_m = first.location_distance_m + first.location_error_m;
    }
    return std::min(measured_m - shortest_m + scale * verification.setting->short_tolerance_m,
                    longest_m - measured_m + scale * verification.setting->tolerance_m);
}

/// Finds the Bcast of a beacon, or the Dcast of an insider's, which comes right after its NDstart.
const Event* beacon_after(const History& history, const Event& start) {
    if (history.party(start).is_correct()) {
        return history.sent_at(start, start.time, beacon);
    }
    const Event* end = history.events().data() + history.events().size();
    for (const Event* event = &start; event != end && event - &start < 4; ++event) {
        if (event->node == start.node && history.message(*event).type == beacon) {
            return event;
        }
    }
    return nullptr;
}

}  // namespace

bool is_authentic(const History& history, const Verification& verification, const Leg& leg) {
    return leg.sent != nullptr && leg.heard != nullptr && leg.sent->message == leg.heard->message &&
           can_verify(history.setting(*leg.sent), verification.verifier, verification.peer) &&
           (uses_locations(verification.protocol()) ||
            !history.message(*leg.heard).stated.location_m);
}

void measure(const History& history, const Verification& verification, double flight_s,
             Exchange& exchange) {
    exchange.distance_m = verification.setting->speed_m_s * flight_s;
    if (!uses_locations(verification.protocol())) {
        return;
    }
    const StatedLocation own = history.stated(verification.verifier, *exchange.start);
    const StatedLocation& signed_by_peer = history.message(*exchange.legs.back().heard).stated;
    if (!own.location_m || !signed_by_peer.location_m ||
        std::max(own.error_m, signed_by_peer.error_m) >
            verification.setting->max_location_error_m) {
        exchange.lacks_location = true;
        return;
    }
    exchange.location_distance_m = distance_m(*own.location_m, *signed_by_peer.location_m);
    exchange.location_error_m = own.error_m + signed_by_peer.error_m;
}

const char* name_of(Protocol protocol) {
    return kProtocolNames.at(static_cast<std::size_t>(protocol));
}

bool uses_beacons(Protocol protocol) {
    return protocol == Protocol::b_t || protocol == Protocol::b_tl;
}

bool uses_locations(Protocol protocol) {
    return protocol == Protocol::b_tl || protocol == Protocol::cr_tl;
}

double Exchange::weight_of(std::size_t leg) const {
    const std::size_t timed = timed_legs().size();
    if (timed < 3 || leg == 1) {
        return timed == 1 ? 1.0 : 0.5;
    }
    // Of the two outer frames, the one that is nearer to the middle one weighs more.
    return reply_delays_s[leg == 0 ? 1 : 0] / (reply_delays_s[0] + reply_delays_s[1]) / 2.0;
}

double Exchange::time_of_flight_s(std::span<const double> delays_s) const {
    if (delays_s.size() < 3) {
        return (delays_s.front() + delays_s.back()) / 2.0;
    }
    const double first_s = delays_s[0] + delays_s[1];
    const double second_s = delays_s[1] + delays_s[2];
    return (first_s * reply_delays_s[1] + second_s * reply_delays_s[0] + first_s * second_s) /
           (2.0 * (reply_delays_s[0] + reply_delays_s[1]) + first_s + second_s);
}

std::optional<double> Verification::mean_distance_m() const {
    double sum_m = 0.0;
    for (const Exchange& exchange : exchanges) {
        if (!exchange.distance_m) {
            return std::nullopt;
        }
        sum_m += *exchange.distance_m;
    }
    return exchanges.size() == setting->exchanges_per_decision * (setting->group_slot_s ? 2 : 1)
               ? std::optional(sum_m / static_cast<double>(exchanges.size()))
               : std::nullopt;
}

Verification::Duty Verification::duty() const {
    const std::optional<double> mean_m = mean_distance_m();
    if (!mean_m || !setting->calibrated || exchanges.front().lacks_location) {
        return Duty::refuse;
    }
    if (setting->hop_allowance_m > 0.0) {
        // The joined range comes from samples, which the trace lacks. Its lower limit does not.
        const double least_m = *std::ranges::min(exchanges, {}, &Exchange::distance_m).distance_m -
                               setting->hop_allowance_m;
        const bool is_too_long = least_m > exchanges.front().location_distance_m &&
                                 room_m(*this, least_m, 1.0) < -kSameDistance_m;
        return is_too_long ? Duty::refuse : Duty::either;
    }
    const auto count = static_cast<double>(setting->exchanges_per_decision);
    const double single_scale = std::sqrt(count);
    // Each direction of a group round must pass by itself.
    std::map<Exchange::Proves, double> means_m;
    for (const Exchange& exchange : exchanges) {
        means_m[exchange.proves] += *exchange.distance_m / count;
    }
    double least_room_m = std::numeric_limits<double>::infinity();
    for (const auto& [proves, direction_m] : means_m) {
        least_room_m = std::min(least_room_m, room_m(*this, direction_m, 1.0));
    }
    bool near_timeout = false;
    for (const Exchange& exchange : exchanges) {
        least_room_m = std::min(least_room_m, room_m(*this, *exchange.distance_m, single_scale));
        near_timeout =
            near_timeout ||
            exchange.legs.back().heard->logged_s - exchange.start->logged_s >= setting->timeout_s;
    }
    if (least_room_m < -kSameDistance_m) {
        return Duty::refuse;
    }
    return least_room_m > kSameDistance_m && !near_timeout ? Duty::declare : Duty::either;
}

const Exchange* Verification::exchange_of(const Event& declaration) const {
    const bool is_inward = declaration.from == peer && declaration.to == verifier;
    const bool is_outward = declaration.from == verifier && declaration.to == peer;
    for (const Exchange& exchange : exchanges) {
        const std::size_t inward_leg = uses_beacons(protocol()) ? 0 : 1;
        const Event* timed = nullptr;
        if (exchange.proves != Exchange::Proves::what_the_protocol_does) {
            const bool inward = exchange.proves == Exchange::Proves::peer_to_verifier;
            if (exchange.distance_m && (inward ? is_inward : is_outward)) {
                timed = inward ? exchange.legs[1].heard : exchange.legs[1].sent;
            }
        } else if (is_inward && exchange.legs.size() > inward_leg) {
            timed = exchange.legs[inward_leg].heard;
        } else if (is_outward && inward_leg == 1 && !exchange.legs.empty()) {
            timed = exchange.legs[0].sent;
        }
        if (timed != nullptr && std::abs(timed->time - declaration.at) <= kSameTime_s) {
            return &exchange;
        }
    }
    return nullptr;
}

bool Verification::declares(Id from, Id to) const {
    return std::ranges::any_of(
        declarations, [&](const Event* event) { return event->from == from && event->to == to; });
}

bool Verification::declares_all() const {
    return declares(peer, verifier) && (uses_beacons(protocol()) || declares(verifier, peer));
}

std::vector<Verification> verifications_in(const History& history, const GroupRounds& groups) {
    std::vector<Verification> verifications;
    std::map<std::tuple<std::uint64_t, Id, Id>, std::size_t> places;
    const auto verification_of = [&](const Event& event, Id verifier, Id peer) -> Verification& {
        const auto [place, is_new] =
            places.try_emplace({event.round, verifier, peer}, verifications.size());
        if (is_new) {
            verifications.push_back({event.round, verifier, peer, &history.setting(event)});
        }
        return verifications[place->second];
    };
    for (const Event& event : history.events()) {
        const Setting& setting = history.setting(event);
        const Party& party = setting.party(event.node);
        if (event.type == Event::Type::neighbor && party.is_correct()) {
            verification_of(event, event.node, event.from == event.node ? event.to : event.from)
                .declarations.push_back(&event);
        } else if (event.type == Event::Type::nd_start && setting.group_slot_s) {
            for (Id peer = 0; party.is_correct() && peer < setting.parties.size(); ++peer) {
                if (peer != event.node && setting.party(peer).is_node()) {
                    groups.add_exchanges(event, verification_of(event, event.node, peer));
                }
            }
        } else if (event.type == Event::Type::nd_start && uses_beacons(party.protocol)) {
            const Event* sent = beacon_after(history, event);
            for (Id listener = 0; listener < setting.parties.size(); ++listener) {
                if (listener != event.node && setting.party(listener).is_correct()) {
                    Verification& verification = verification_of(event, listener, event.node);
                    verification.exchanges.push_back(
                        beacon_exchange(history, verification, event, sent));
                }
            }
        } else if (event.type == Event::Type::nd_start && party.is_correct()) {
            Verification& verification = verification_of(event, event.node, event.peer);
            verification.exchanges.push_back(challenge_exchange(history, verification, event));
        }
    }
    return verifications;
}

std::vector<const Event*> witnesses_of(const History& history, const Exchange& exchange) {
    std::vector<const Event*> events;
    for (const Leg& leg : exchange.legs) {
        events.insert(events.end(), {leg.sent, leg.heard});
        if (leg.heard == nullptr || !history.has_true_times()) {
            continue;
        }
        const Event* source = history.fit(*leg.heard).sent;
        // In a trace, a relay's Dcast comes right after the Receive that it forwards.
        if (source != nullptr && source != leg.sent && source != history.events().data()) {
            events.insert(events.end(), {source - 1, source});
        }
    }
    return events;
}

}  // namespace securend::audit
