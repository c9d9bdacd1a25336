// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/autopilot.h"

#include <cmath>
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

bool is_beacon_of(const std::string& peer, std::uint64_t round, const Frame& frame,
                  const NodeSettings& settings) {
    const std::optional<Message> message = decode(frame);
    const auto* beacon = message ? std::get_if<Beacon>(&*message) : nullptr;
    const auto key = settings.trusted_keys.find(peer);
    return beacon != nullptr && beacon->sender == id_of(peer) && beacon->round == round &&
           key != settings.trusted_keys.end() &&
           is_signed_by(frame, settings.signing_context(), key->second);
}

}  // namespace

std::vector<Decision> Autopilot::step(Node& node, const Timestamp& now) {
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
    return std::exchange(released_, {});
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
        if (event.type == Event::Type::receive &&
            is_beacon_of(round_->peer, 2 * round_->slot + 1, event.frame, node.settings())) {
            round_->receipt_heard = true;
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

void Autopilot::begin_round(Node& node, std::uint64_t slot, const Timestamp& now) {
    const Policy& policy = node.settings().policy;
    round_ = Round{slot, peers_.empty() ? "" : peers_[rounds_begun_ % peers_.size()]};
    ++rounds_begun_;
    const auto [high, low] = entropy_.draw<std::array<std::uint8_t, 2>>();
    round_->start = now + (high * 256 + low) / 65536.0 * policy.timeout_s / 2.0;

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
