// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/audit/group_rounds.h"

#include <algorithm>
#include <cmath>

namespace securend::audit {
namespace {

std::size_t pass_of(const Message& message) {
    return message.type == Message::Type::first_pass ? 0 : 1;
}

bool has_both(const GroupPart::Passes& passes) {
    return passes[0] != nullptr && passes[1] != nullptr;
}

/// One frame has these two times, each on the clock of the node at that end.
struct TimedLeg {
    Leg leg;
    double left_s = 0.0;
    double arrived_s = 0.0;
};

/// Returns the time of flight, or nothing unless each frame left after the one before it arrived.
std::optional<double> range_over(std::span<const TimedLeg> three, Exchange& exchange) {
    const double first_round_s = three[1].arrived_s - three[0].left_s;
    const double second_round_s = three[2].arrived_s - three[1].left_s;
    const double first_reply_s = three[1].left_s - three[0].arrived_s;
    const double second_reply_s = three[2].left_s - three[1].arrived_s;
    if (std::min({first_round_s, second_round_s, first_reply_s, second_reply_s}) <= 0.0) {
        return std::nullopt;
    }
    exchange.reply_delays_s = {first_reply_s, second_reply_s};
    exchange.legs = {three[0].leg, three[1].leg, three[2].leg, exchange.legs.back()};
    return (first_round_s * second_round_s - first_reply_s * second_reply_s) /
           (first_round_s + second_round_s + first_reply_s + second_reply_s);
}

/// Gives both exchanges their distances, if the frames alternate. They start out with the same
/// legs: the verifier's and the peer's first frames, their second ones, and the report.
void range_both_ways(const History& history, const Verification& verification, Exchange& inward,
                     Exchange& outward) {
    const std::vector<Leg> legs = inward.legs;
    const Message& report = history.message(*legs.back().heard);
    const auto entry = std::ranges::find(
        report.entries, history.digest(*legs[0].sent, *legs[2].sent), &Message::Entry::heard);
    const Timestamp zero = legs[0].sent->time;
    std::array<TimedLeg, 4> frames{{{legs[0], 0.0, entry->arrivals_s[0]},
                                    {legs[1], 0.0, legs[1].heard->time - zero},
                                    {legs[2], legs[2].sent->time - zero, entry->arrivals_s[1]},
                                    {legs[3], report.period_s, legs[3].heard->time - zero}}};
    const bool peer_is_first = frames[1].arrived_s <= 0.0;
    if (peer_is_first) {
        frames = {frames[1], frames[0], frames[3], frames[2]};
    }
    Exchange earlier = peer_is_first ? outward : inward;
    Exchange later = peer_is_first ? inward : outward;
    const std::optional<double> earlier_s = range_over(std::span(frames).first(3), earlier);
    const std::optional<double> later_s = range_over(std::span(frames).last(3), later);
    if (!earlier_s || !later_s) {
        inward.out_of_turn = outward.out_of_turn = true;
        return;
    }
    measure(history, verification, *earlier_s, earlier);
    measure(history, verification, *later_s, later);
    inward = peer_is_first ? later : earlier;
    outward = peer_is_first ? earlier : later;
}

}  // namespace

GroupRounds::GroupRounds(const History& history) : history_(history) {
    std::map<Id, const Event*> latest_starts;
    std::map<Id, const Event*> latest_arrivals;
    std::map<const Event*, std::vector<const Event*>> arrivals;
    for (const Event& event : history.events()) {
        if (!history.setting(event).group_slot_s || !history.party(event).is_node()) {
            continue;
        }
        const Message& message = history.message(event);
        const Event*& start = latest_starts[event.node];
        if (event.type == Event::Type::nd_start) {
            start = &event;
            starts_[{event.node, event.round}].push_back(start);
            parts_[{event.node, start}];
            // The opener's frame may come before a node is told of the round.
            const Event* early = latest_arrivals[event.node];
            if (early != nullptr && history.message(*early).type == Message::Type::first_pass) {
                arrivals[start].push_back(early);
            }
        } else if (event.type == Event::Type::receive) {
            if (message.is_of_a_pass()) {
                latest_arrivals[event.node] = &event;
                arrivals[start].push_back(&event);
            }
        } else if (start != nullptr && message.is_of_a_pass()) {
            parts_[{event.node, start}].sent.at(pass_of(message)) = &event;
        } else if (start != nullptr) {
            for (const Message::Entry& entry : message.entries) {
                parts_[{event.node, start}].reported[entry.heard] = &event;
            }
        }
    }
    for (auto& [key, part] : parts_) {
        sort_arrivals(*key.second, arrivals[key.second], part);
    }
}

void GroupRounds::sort_arrivals(const Event& start, const std::vector<const Event*>& arrivals,
                                GroupPart& part) const {
    if (!has_both(part.sent)) {
        return;
    }
    const Setting& setting = history_.setting(start);
    const Message& own = history_.message(*part.sent[0]);
    const auto nodes =
        static_cast<std::uint64_t>(std::ranges::count_if(setting.parties, &Party::is_node));
    // The passes end with the slot of the node that comes before the opener.
    const std::uint64_t slots_left = (own.opener + nodes - start.node) % nodes;
    const Timestamp end =
        part.sent[1]->time + (slots_left == 0
                                  ? part.sent[1]->time - part.sent[0]->time
                                  : static_cast<double>(slots_left) * *setting.group_slot_s);
    for (const Event* arrival : arrivals) {
        const Message& message = history_.message(*arrival);
        if (message.round == own.round && message.opener == own.opener && arrival->time < end &&
            message.party != start.node && setting.party(message.party).is_node()) {
            const Event*& first = part.heard[message.party].at(pass_of(message));
            first = first == nullptr ? arrival : first;
        }
    }
    for (const auto& [peer, heard] : part.heard) {
        if (has_both(heard)) {
            part.heard_twice[history_.digest(*heard[0], *heard[1])] = heard;
        }
    }
}

const GroupPart& GroupRounds::part_at(const Event& event) const {
    const auto next = parts_.upper_bound({event.node, &event});
    return next == parts_.begin() || std::prev(next)->first.first != event.node
               ? empty_part_
               : std::prev(next)->second;
}

const GroupPart& GroupRounds::part_of_peer(const Event& start, Id peer) const {
    const std::vector<const Event*>& own = starts_.at({start.node, start.round});
    const auto place = static_cast<std::size_t>(std::ranges::find(own, &start) - own.begin());
    const auto theirs = starts_.find({peer, start.round});
    return theirs == starts_.end() || place >= theirs->second.size()
               ? empty_part_
               : part_at(*theirs->second[place]);
}

const char* GroupRounds::untruth_in_report(const Event& sent,
                                           std::vector<const Event*>& witnesses) const {
    const Message& report = history_.message(sent);
    const GroupPart& part = part_at(sent);
    witnesses.insert(witnesses.end(), part.sent.begin(), part.sent.end());
    if (!has_both(part.sent) || report.sent != history_.digest(*part.sent[0], *part.sent[1])) {
        return "frames that it did not send";
    }
    if (std::abs(part.sent[1]->time - part.sent[0]->time - report.period_s) > kSameTime_s) {
        return "other times than those of sending";
    }
    // A report rounds arrivals up to steps of this length.
    const double step_s = std::ldexp(report.period_s, -38);
    for (const Message::Entry& entry : report.entries) {
        const auto heard = part.heard_twice.find(entry.heard);
        if (heard == part.heard_twice.end()) {
            return "frames that it did not hear";
        }
        for (std::size_t pass = 0; pass < 2; ++pass) {
            const Event* arrival = heard->second.at(pass);
            const double late_s = entry.arrivals_s.at(pass) - (arrival->time - part.sent[0]->time);
            if (late_s < -kSameTime_s || late_s > step_s + kSameTime_s) {
                witnesses.push_back(arrival);
                return "an arrival that it did not measure";
            }
        }
    }
    return nullptr;
}

void GroupRounds::add_exchanges(const Event& start, Verification& verification) const {
    const GroupPart& own = part_at(start);
    const GroupPart& theirs = part_of_peer(start, verification.peer);
    Exchange inward{.start = &start, .proves = Exchange::Proves::peer_to_verifier};
    const auto add_leg = [&](const Event* sent, Id receiver) {
        if (sent != nullptr) {
            inward.legs.push_back(
                {sent, history_.received(receiver, sent->nonce, history_.message(*sent).type),
                 receiver});
        }
    };
    for (std::size_t pass = 0; pass < 2; ++pass) {
        add_leg(own.sent.at(pass), verification.peer);
        add_leg(theirs.sent.at(pass), verification.verifier);
    }
    if (has_both(own.sent) && has_both(theirs.sent)) {
        const Digest own_digest = history_.digest(*own.sent[0], *own.sent[1]);
        inward.out_of_turn =
            !own.heard_twice.contains(history_.digest(*theirs.sent[0], *theirs.sent[1])) ||
            !theirs.heard_twice.contains(own_digest);
        const auto report = theirs.reported.find(own_digest);
        add_leg(report == theirs.reported.end() ? nullptr : report->second, verification.verifier);
    }
    Exchange outward = inward;
    outward.proves = Exchange::Proves::verifier_to_peer;
    const auto was_heard = [](const Leg& leg) { return leg.heard != nullptr; };
    if (inward.legs.size() == 5 && !inward.out_of_turn &&
        std::ranges::all_of(inward.legs, was_heard) &&
        is_authentic(history_, verification, inward.legs.back()) &&
        inward.legs.back().heard->round == start.round) {
        range_both_ways(history_, verification, inward, outward);
    }
    verification.exchanges.insert(verification.exchanges.end(), {inward, outward});
}

}  // namespace securend::audit
