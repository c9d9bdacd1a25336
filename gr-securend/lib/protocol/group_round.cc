// SPDX-License-Identifier: GPL-3.0-or-later
// A group round runs the paper's CR protocols between all pairs at once. Every node X does this:
//
//   1: on NDstart(X)
//   2:     in each of two passes: Fresh(X; n); Bcast(X; <X, n>)
//   3: on Receive(X; <Y, n>): keep its time
//   4: after the passes, for the peers Y that were heard in both:
//   5:     Bcast(X; auth_X(loc(X), X's nonces and departures, Y's nonces and arrivals))
//   6: on Receive(X; auth_Y(...)) that names X's nonces, and those that X heard from Y:
//   7:     if the four frames alternate, and both ranges pass the protocol's test
//   8:         Neighbor(X; Y, X) and Neighbor(X; X, Y)
//
// The frames of a pair go A1 B1 A2 B2, so they hold two double-sided rangings: A1 B1 A2, and
// B1 A2 B2. Their reply delays are unequal, and an outer frame may weigh next to nothing. The
// middle frame always weighs a half, so each ranging declares only the direction of its middle
// frame.
//
// No frame answers another. Each is fresh all the same, since nobody knows its nonce before it
// leaves, and its sender signs when that was. An outsider can therefore only make frames late.
#include "protocol/group_round.h"

#include "protocol/blind_spot.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace securend::protocol {
namespace {

std::size_t place_in(const std::vector<std::string>& roster, const std::string& name) {
    const auto found = std::ranges::find(roster, name);
    if (found == roster.end()) {
        throw std::invalid_argument("'" + name + "' is not in the roster of the group round");
    }
    return static_cast<std::size_t>(found - roster.begin());
}

GroupTimetable timetable_of(const NodeSettings& settings) {
    if (!settings.policy.group_slot_s) {
        throw std::invalid_argument("this node's policy has no group rounds");
    }
    return {settings.policy, settings.roster.size()};
}

/// One node's view of a pair's four frames is these times, from the departure of its own first.
struct PassTimes {
    double period_s;
    std::array<double, 2> arrivals_s;
    double sigma_ns;
};

/// The two frames of `outer` enclose the frame that `middle` sent in `pass`.
DoubleSidedIntervals intervals_around(const PassTimes& middle, std::size_t pass,
                                      const PassTimes& outer) {
    const double left_s = static_cast<double>(pass) * middle.period_s;
    return {.round_a_s = outer.arrivals_s.at(pass),
            .reply_a_s = outer.period_s - outer.arrivals_s.at(pass),
            .round_b_s = middle.arrivals_s[1] - left_s,
            .reply_b_s = left_s - middle.arrivals_s[0]};
}

/// With a negative interval an outer frame would have a negative weight, and delaying it would
/// shorten the distance.
bool frames_alternate(const DoubleSidedIntervals& intervals) {
    return std::min({intervals.round_a_s, intervals.reply_a_s, intervals.round_b_s,
                     intervals.reply_b_s}) > 0.0;
}

/// The two outer frames share the other half of the weight, and the nearer one has more of it.
double sigma_ns_of(const DoubleSidedIntervals& intervals, const PassTimes& middle,
                   const PassTimes& outer) {
    const double share = intervals.reply_b_s / (intervals.reply_b_s + intervals.round_b_s);
    return std::hypot(outer.sigma_ns, middle.sigma_ns * std::hypot(share, 1.0 - share)) / 2.0;
}

}  // namespace

GroupRound::GroupRound(const NodeSettings& settings, std::uint64_t round, const std::string& opener,
                       const Timestamp& start)
    : timetable_(timetable_of(settings)),
      round_(round),
      own_place_(place_in(settings.roster, settings.name)),
      opener_place_(place_in(settings.roster, opener)),
      origin_(start) {
    for (const std::string& name : settings.roster) {
        if (name != settings.name) {
            places_[id_of(name)] = peers_.size();
        }
        peers_.push_back({name});
    }
}

std::size_t GroupRound::position_of(std::size_t place) const {
    return (place + peers_.size() - opener_place_) % peers_.size();
}

void GroupRound::send_due(const Timestamp& now, NodeServices& node) {
    send_pass_frames(now, node);
    send_reports(now, node);
}

void GroupRound::on_heard(const Message& message, const Reception& reception, NodeServices& node) {
    if (const auto* frame = std::get_if<PassFrame>(&message)) {
        on_pass_frame(*frame, reception, node);
    } else if (const auto* report = std::get_if<GroupReport>(&message)) {
        on_report(*report, reception, node);
    }
}

/// Lines 1 and 2. A frame that is overdue is queued too, so that the radio reports it as late.
void GroupRound::send_pass_frames(const Timestamp& now, NodeServices& node) {
    for (std::size_t pass = sent_.size(); pass < 2; ++pass) {
        const Timestamp due = origin_ + timetable_.pass_frame_s(position_of(own_place_), pass);
        if (due - now > timetable_.lead_s ||
            !node.send_at(PassFrame{id_of(node.settings().name), round_,
                                    static_cast<std::uint8_t>(opener_place_),
                                    static_cast<std::uint8_t>(pass)},
                          due)) {
            return;
        }
    }
}

void GroupRound::on_sent(const Message& message, const Transmission& transmission) {
    if (const auto* report = std::get_if<GroupReport>(&message)) {
        peers_reported_ += report->entries.size();
    } else if (std::holds_alternative<PassFrame>(message) && sent_.size() < 2) {
        sent_.push_back(transmission);
        origin_ = sent_.front().time - timetable_.pass_frame_s(position_of(own_place_), 0);
        origin_is_fixed_ = true;
        if (sent_.size() == 2) {
            sent_digest_ = digest_of(sent_[0].frame.seed, sent_[1].frame.seed);
        }
    }
}

/// Line 3. A forged frame that comes first costs that one pair its result, as jamming would.
void GroupRound::on_pass_frame(const PassFrame& frame, const Reception& reception,
                               const NodeServices& node) {
    const auto place = places_.find(frame.sender);
    if (place == places_.end() || frame.round != round_ || frame.opener != opener_place_) {
        return;
    }
    if (!origin_is_fixed_ && frame.pass == 0) {
        const Timestamp origin =
            reception.time - timetable_.pass_frame_s(position_of(place->second), 0);
        if (origin + timetable_.pass_frame_s(position_of(own_place_), 0) >=
            node.earliest_departure()) {
            origin_ = origin;
            origin_is_fixed_ = true;
        }
    }
    Peer& peer = peers_[place->second];
    if (peer.frames.at(frame.pass) || reception.time - origin_ >= timetable_.passes_end_s()) {
        return;
    }
    peer.frames.at(frame.pass) = reception;
    if (peer.fallback.verdict == Verdict::no_result) {
        peer.fallback.reason = reason::kFrameMissed;
    }
    if (peer.frames[0] && peer.frames[1]) {
        heard_twice_.push_back(place->second);
    }
}

bool GroupRound::has_confirmed_passes(const NodeServices& node) const {
    return sent_.size() == 2 && node.clock_held_until(origin_ + timetable_.passes_end_s()) &&
           node.has_left(sent_[0].frame.seed) && node.has_left(sent_[1].frame.seed);
}

/// Lines 4 and 5. A node signs only what it did, so it lets its slots pass until its radio has
/// confirmed both frames.
void GroupRound::send_reports(const Timestamp& now, NodeServices& node) {
    while (peers_reported_ < heard_twice_.size() && has_confirmed_passes(node)) {
        const Timestamp first_slot =
            origin_ + timetable_.passes_end_s() +
            static_cast<double>(position_of(own_place_)) * timetable_.slot_s;
        const double cycles =
            std::ceil((node.earliest_departure() - first_slot) / timetable_.cycle_s());
        const Timestamp due = first_slot + std::max(0.0, cycles) * timetable_.cycle_s();
        if (due - now > timetable_.lead_s || !node.send_at(next_report(node.settings()), due)) {
            return;
        }
    }
}

GroupReport GroupRound::next_report(const NodeSettings& settings) const {
    GroupReport report{.sender = id_of(settings.name),
                       .sent = *sent_digest_,
                       .period_s = sent_[1].time - sent_[0].time,
                       .location = settings.location_to_sign(),
                       .location_error_m = settings.location_error_m};
    const std::size_t end =
        std::min(heard_twice_.size(), peers_reported_ + GroupReport::kMostEntries);
    for (std::size_t i = peers_reported_; i < end; ++i) {
        const auto& [first, second] = peers_[heard_twice_[i]].frames;
        report.entries.push_back({digest_of(first->frame.seed, second->frame.seed),
                                  {first->time - sent_[0].time, second->time - sent_[0].time},
                                  worst_of(first->quality, second->quality)});
        if (!settings.policy.shape) {
            report.entries.back().quality.shape_score_db.reset();
        }
    }
    return report;
}

/// Line 6. The digest of this node's nonces makes the report fresh, and that of the peer's shows
/// that the frames which were timed are the ones whose departures it signs.
void GroupRound::on_report(const GroupReport& report, const Reception& reception,
                           NodeServices& node) {
    const auto place = places_.find(report.sender);
    if (place == places_.end() || report.entry_for(sent_digest_) == nullptr) {
        return;
    }
    Peer& peer = peers_[place->second];
    if (peer.outcome || !peer.frames[0] || !peer.frames[1]) {
        return;
    }
    if (const auto refusal = node.check_signature(reception.frame, peer.name)) {
        peer.fallback = {std::nullopt, Verdict::reject, *refusal};
        return;
    }
    ++peers_measured_;
    if (report.sent == digest_of(peer.frames[0]->frame.seed, peer.frames[1]->frame.seed)) {
        peer.outcome = measure(peer, report, reception.time, node.settings().policy);
    } else {
        const Outcome missed{std::nullopt, Verdict::no_result, reason::kFrameMissed};
        peer.outcome = {missed, missed};
    }
}

/// This gives the two ranges of line 7. The test and line 8 are `judge`.
GroupOutcome GroupRound::measure(const Peer& peer, const GroupReport& report,
                                 const Timestamp& report_time, const Policy& policy) const {
    const GroupReport::Entry& entry = *report.entry_for(sent_digest_);
    const auto& [first, second] = peer.frames;
    const SignalQuality own_quality = worst_of(first->quality, second->quality);
    const PassTimes own{sent_[1].time - sent_[0].time,
                        {first->time - sent_[0].time, second->time - sent_[0].time},
                        own_quality.time_sigma_ns};
    const PassTimes theirs{report.period_s, entry.arrivals_s, entry.quality.time_sigma_ns};
    // Whoever sends first has its second frame in the middle, and the other its first.
    const std::size_t own_middle = own.arrivals_s[0] > 0.0 ? 1 : 0;
    const std::size_t their_middle = 1 - own_middle;
    const DoubleSidedIntervals inward = intervals_around(theirs, their_middle, own);
    const DoubleSidedIntervals outward = intervals_around(own, own_middle, theirs);
    if (!frames_alternate(inward) || !frames_alternate(outward)) {
        const Outcome rejected{std::nullopt, Verdict::reject, reason::kOutOfOrder};
        return {rejected, rejected};
    }

    Measurement from_peer{.time_of_flight_s = inward.time_of_flight_s(),
                          .quality = worst_of(own_quality, entry.quality),
                          .peer_location = report.location,
                          .timed_frame = *peer.frames.at(their_middle),
                          .peer_location_error_m = report.location_error_m};
    for (std::uint8_t pass = 0; pass < 2; ++pass) {
        const std::string type(type_name(PassFrame{.pass = pass}));
        from_peer.frames.push_back({type, true, sent_.at(pass).time});
        from_peer.frames.push_back({type, false, peer.frames.at(pass)->time});
    }
    std::ranges::sort(from_peer.frames, {}, &FrameTime::time);
    from_peer.frames.push_back({std::string(type_name(GroupReport{})), false, report_time});
    // A frame that either side did not score has not passed the shape check.
    if (policy.shape && !(own_quality.shape_score_db && entry.quality.shape_score_db)) {
        from_peer.quality.shape_score_db.reset();
    }
    from_peer.quality.time_sigma_ns = sigma_ns_of(inward, theirs, own);

    Measurement to_peer = from_peer;
    to_peer.time_of_flight_s = outward.time_of_flight_s();
    to_peer.quality.time_sigma_ns = sigma_ns_of(outward, own, theirs);
    to_peer.challenge_time = sent_.at(own_middle).time;

    // The two skews are those of opposite clocks, so they should be each other's inverse.
    const double skew_gap =
        std::abs((1.0 + inward.clock_skew()) * (1.0 + outward.clock_skew()) - 1.0);
    const double unexplained = std::max(0.0, skew_gap - kMostWanderPerSecond * own.period_s);
    return {{std::move(from_peer)}, {std::move(to_peer)}, unexplained * own.period_s / 2.0};
}

bool GroupRound::is_over(const Timestamp& now, const NodeServices& node) const {
    return now - origin_ > timetable_.deadline_s() ||
           (peers_reported_ >= heard_twice_.size() && peers_measured_ == heard_twice_.size() &&
            has_confirmed_passes(node));
}

std::vector<std::pair<std::string, GroupOutcome>> GroupRound::take_outcomes(
    const NodeServices& node) {
    const bool confirmed = has_confirmed_passes(node);
    std::vector<std::pair<std::string, GroupOutcome>> outcomes;
    for (Peer& peer : peers_) {
        if (&peer != &peers_[own_place_]) {
            outcomes.emplace_back(peer.name, confirmed && peer.outcome
                                                 ? std::move(*peer.outcome)
                                                 : GroupOutcome{peer.fallback, peer.fallback});
        }
    }
    return outcomes;
}

}  // namespace securend::protocol
