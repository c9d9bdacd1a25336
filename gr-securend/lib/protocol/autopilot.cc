// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/autopilot.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace securend::protocol {
namespace {

/// The first reading after an event may have been taken before it.
constexpr int kLocksThatVouch = 2;

bool sends_beacons(const Node& node) {
    return node.settings().policy.kind->exchange == Exchange::beacon;
}

/// An overflow cannot be told from a step forward.
bool may_move_the_clock(std::string_view fault) {
    return fault == reason::kOverflow || fault == reason::kTimeJump ||
           fault == reason::kReferenceUnlocked;
}

/// A beacon of this round warns `peer` that its clock is ahead. No slot's round has the top bit.
std::uint64_t warning_round_for(const std::string& peer) {
    const NodeId id = id_of(peer);
    const auto append = [](std::uint64_t bits, std::uint8_t byte) { return bits << 8U | byte; };
    return std::accumulate(id.begin(), id.end(), std::uint64_t{0}, append) | std::uint64_t{1}
                                                                                 << 63U;
}

/// A turn to open a group round is long enough for the first frame to be sent and heard.
double turn_s(const Policy& policy) {
    return 3.0 * policy.reply_delay_s;
}

std::size_t own_place(const NodeSettings& settings) {
    return static_cast<std::size_t>(std::ranges::find(settings.roster, settings.name) -
                                    settings.roster.begin());
}

/// Returns the message of an event in which another node's group round was heard to open.
std::optional<PassFrame> opening_in(const Event& event, const NodeSettings& settings) {
    const std::optional<Message> message =
        event.type == Event::Type::receive ? decode(event.frame) : std::nullopt;
    const auto* frame = message ? std::get_if<PassFrame>(&*message) : nullptr;
    if (frame == nullptr || frame->pass != 0 || frame->opener >= settings.roster.size() ||
        frame->opener == own_place(settings) ||
        frame->sender != id_of(settings.roster[frame->opener])) {
        return std::nullopt;
    }
    return *frame;
}

}  // namespace

std::vector<Decision> Autopilot::step(Node& node, const Timestamp& now) {
    if (node.settings().policy.group_slot_s) {
        step_group(node, now);
        return std::exchange(released_, {});
    }
    const auto slot = static_cast<std::uint64_t>(std::llround(
        std::floor((static_cast<double>(now.seconds()) + now.fraction_s()) / interval_s_)));
    if (!round_) {
        // The first slot is partly over.
        round_ = Round{slot};
    }
    take_output(node);
    const bool round_is_over = slot != round_->slot && !round_->verifying;
    settle_held(round_is_over);
    if (round_is_over) {
        begin_round(node, slot, now);
    }
    send_due(node, now);
    for (Decision& decision : released_) {
        if (clocks_explain(decision, node.settings().policy)) {
            decision = decision.voided(reason::kClocksDisagree);
        }
    }
    return std::exchange(released_, {});
}

double Autopilot::random_share() {
    const auto [high, low] = entropy_.draw<std::array<std::uint8_t, 2>>();
    return (high * 256 + low) / 65536.0;
}

void Autopilot::step_group(Node& node, const Timestamp& now) {
    const NodeSettings& settings = node.settings();
    if (!round_) {
        round_ = Round{};
        waiting_since_ = now;
        wait_s_ = static_cast<double>(own_place(settings) + 1) * turn_s(settings.policy);
    }
    // A clock that has stepped back must not hold the node up.
    waiting_since_ = std::min(waiting_since_, now);
    NodeOutput output = node.take_output();
    for (Decision& decision : output.decisions) {
        round_->verifying = false;
        release(std::move(decision));
    }
    for (const Event& event : output.events) {
        if (const auto opening = round_->verifying ? std::nullopt : opening_in(event, settings)) {
            join_group(node, opening->round, opening->opener, now);
        }
    }
    if (!round_->verifying && now - waiting_since_ >= wait_s_) {
        join_group(node, rounds_begun_ + 1, own_place(settings), now);
    }
}

void Autopilot::join_group(Node& node, std::uint64_t round, std::size_t opener,
                           const Timestamp& now) {
    const NodeSettings& settings = node.settings();
    ++rounds_begun_;
    round_->verifying = true;
    node.assign({Task::Action::join_group, round, settings.roster[opener]});

    const std::size_t nodes = settings.roster.size();
    const std::size_t turns_before = (own_place(settings) + nodes - opener - 1) % nodes;
    waiting_since_ = now;
    wait_s_ = interval_s_ - settings.policy.reply_delay_s +
              static_cast<double>(turns_before) * turn_s(settings.policy);
    // Two nodes that opened at once must not do so again.
    if (opener == own_place(settings)) {
        wait_s_ += random_share() * settings.policy.timeout_s / 2.0;
    }
}

void Autopilot::on_reference(Node& node, bool locked) {
    // A reference may still be settling before the first samples.
    if (!round_) {
        return;
    }
    if (!locked) {
        node.on_fault(reason::kReferenceUnlocked);
        return;
    }
    if (round_->locks_since_sent) {
        ++*round_->locks_since_sent;
    }
    round_->locks_since_held += round_->held ? 1 : 0;
}

void Autopilot::take_output(Node& node) {
    NodeOutput output = node.take_output();
    for (const std::string& fault : output.faults) {
        clock_lost_ = clock_lost_ || (sends_beacons(node) && may_move_the_clock(fault));
        round_->fault = round_->fault.value_or(fault);
    }
    for (const Event& event : output.events) {
        if (event.type == Event::Type::receive && sends_beacons(node)) {
            note_beacon(event, node.settings());
        }
    }
    for (Decision& decision : output.decisions) {
        round_->verifying = false;
        if (sends_beacons(node) && decision.distance_m) {
            round_->held = std::move(decision);
        } else {
            release(std::move(decision));
        }
    }
}

void Autopilot::note_beacon(const Event& heard, const NodeSettings& settings) {
    const std::optional<Message> message = decode(heard.frame);
    const auto* beacon = message ? std::get_if<Beacon>(&*message) : nullptr;
    const auto peer =
        beacon != nullptr ? std::ranges::find(peers_, beacon->sender, id_of) : peers_.end();
    if (peer == peers_.end()) {
        return;
    }
    const auto key = settings.trusted_keys.find(*peer);
    if (key == settings.trusted_keys.end() ||
        !is_signed_by(heard.frame, settings.signing_context(), key->second)) {
        return;
    }
    if (*peer == round_->peer && beacon->round == 2 * round_->slot + 1) {
        round_->receipt_heard = true;
    }
    PeerClock& clock = peer_clocks_[*peer];
    clock.lag_s = heard.time - beacon->time;
    clock.heard_in_round = rounds_begun_;
    if (beacon->round == warning_round_for(settings.name)) {
        clock.warned_in_round = rounds_begun_;
    }
}

/// A peer warns this node only when it verifies it, and it may have other peers to verify.
bool Autopilot::is_recent(std::uint64_t round) const {
    return rounds_begun_ - round <= peers_.size() + 1;
}

std::optional<double> Autopilot::beacon_lag_s(const std::string& peer) const {
    const auto clock = peer_clocks_.find(peer);
    if (clock == peer_clocks_.end() || !is_recent(clock->second.heard_in_round)) {
        return std::nullopt;
    }
    return clock->second.lag_s;
}

bool Autopilot::is_ahead(const std::string& peer, const Policy& policy) const {
    // A smaller lead may be an attack on the waveform, and stays a reject.
    constexpr double kSurelyEarly_s = 1e-6;
    return beacon_lag_s(peer).value_or(0.0) <
           -kSurelyEarly_s - policy.short_side_m() / policy.propagation_speed_m_s;
}

/// Only a reject or a no-result is ever renamed, so a forged or replayed beacon gains nothing.
bool Autopilot::clocks_explain(const Decision& decision, const Policy& policy) const {
    const std::optional<double> lag_s = beacon_lag_s(decision.peer);
    const bool missed =
        decision.reason == reason::kNothingHeard || decision.reason == reason::kUnconfirmedBurst;
    const bool measured_wrong = decision.verdict == Verdict::reject && decision.distance_m;
    if (!lag_s || !(missed || measured_wrong)) {
        return false;
    }
    const std::optional<std::uint64_t> warned = peer_clocks_.at(decision.peer).warned_in_round;
    // Beacons leave in the first half of the time for which a node listens.
    return is_ahead(decision.peer, policy) || (warned && is_recent(*warned)) ||
           (missed && *lag_s > policy.timeout_s / 2.0);
}

void Autopilot::begin_round(Node& node, std::uint64_t slot, const Timestamp& now) {
    const Policy& policy = node.settings().policy;
    round_ = Round{slot, peers_.empty() ? "" : peers_[rounds_begun_ % peers_.size()]};
    ++rounds_begun_;
    round_->start = now + random_share() * policy.timeout_s / 2.0;

    if (sends_beacons(node) && !round_->peer.empty()) {
        node.assign({Task::Action::verify, 2 * slot, round_->peer});
        round_->verifying = true;
    }
    if (clock_lost_) {
        node.on_fault(reason::kClocksDisagree);
        round_->start.reset();
    }
}

void Autopilot::send_due(Node& node, const Timestamp& now) {
    Round& round = *round_;
    if (round.start) {
        if (now < *round.start || clock_lost_) {
            return;
        }
        round.start.reset();
        if (sends_beacons(node)) {
            node.assign({Task::Action::send_beacon, 2 * round.slot});
            round.beacon_sent = true;
            if (is_ahead(round.peer, node.settings().policy)) {
                node.assign({Task::Action::send_beacon, warning_round_for(round.peer)});
            }
        } else if (!round.peer.empty()) {
            node.assign({Task::Action::verify, rounds_begun_, round.peer});
            round.verifying = true;
        }
    } else if (round.beacon_sent && !round.receipt_sent && !round.fault && node.all_frames_left()) {
        round.locks_since_sent = round.locks_since_sent.value_or(0);
        if (*round.locks_since_sent >= kLocksThatVouch) {
            node.assign({Task::Action::send_beacon, 2 * round.slot + 1});
            round.receipt_sent = true;
        }
    }
}

void Autopilot::settle_held(bool round_is_over) {
    Round& round = *round_;
    if (!round.held) {
        return;
    }
    const bool lock_held = round.locks_since_held >= kLocksThatVouch;
    if (round.fault) {
        release(round.held->voided(*round.fault));
    } else if (lock_held && round.receipt_sent && round.receipt_heard) {
        release(*round.held);
    } else if (round_is_over) {
        release(
            round.held->voided(lock_held ? reason::kUnconfirmedBurst : reason::kReferenceUnlocked));
    } else {
        return;
    }
    round.held.reset();
}

void Autopilot::release(Decision decision) {
    decision.round = rounds_begun_;
    released_.push_back(std::move(decision));
}

}  // namespace securend::protocol
