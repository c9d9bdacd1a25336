// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/node.h"

#include "protocol/beacon.h"
#include "protocol/blind_spot.h"
#include "protocol/judge.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace securend::protocol {
namespace {

// Forgetting a seed is safe: a replayed frame is then judged, and found late or out of place.
constexpr std::size_t kSeedsRemembered = 4096;
constexpr std::size_t kMostResponders = 8;

}  // namespace

std::vector<std::string> Task::peers_to_verify(const NodeSettings& node) const {
    if (action != Action::join_group) {
        return action == Action::verify ? std::vector{peer} : std::vector<std::string>();
    }
    std::vector<std::string> peers = node.roster;
    std::erase(peers, node.name);
    return peers;
}

Node::Node(NodeSettings settings, const SigningKey& key, const Entropy& entropy)
    : settings_(std::move(settings)), key_(key), entropy_(entropy) {}

Node Node::for_replay(NodeSettings settings) {
    Node node(std::move(settings), SigningKey(KeySeed{}), Entropy());
    node.replaying_ = true;
    return node;
}

void Node::configure(NodeSettings settings) {
    settings_ = std::move(settings);
    verifier_.reset();
    responders_.clear();
    outcomes_.clear();
    group_round_.reset();
    group_outcomes_.clear();
    early_pass_frame_.reset();
}

void Node::assign(const Task& task) {
    const Timestamp start = earliest_departure();
    if (task.action == Task::Action::send_beacon) {
        output_.events.push_back({Event::Type::nd_start, start});
        send_beacon(task.round, start, *this);
        return;
    }
    if (verifier_ || group_round_) {
        throw std::logic_error("a node verifies one peer at a time");
    }
    task_ = task;
    if (task.action == Task::Action::join_group) {
        join_group(task);
        return;
    }
    deadline_ = start + settings_.policy.timeout_s;
    if (settings_.policy.kind->exchange == Exchange::beacon) {
        verifier_ = std::make_unique<BeaconListener>(task.peer, task.round);
        return;
    }
    verifier_ = std::make_unique<Challenger>(task.peer);
    output_.events.push_back({Event::Type::nd_start, start, {}, task.peer});
    Challenger::start(task.peer, start, *this);
}

void Node::join_group(const Task& task) {
    const Timestamp start = earliest_departure();
    group_round_.emplace(settings_, task.round, task.peer, start);
    output_.events.push_back({Event::Type::nd_start, start});
    const std::optional<Reception> early = std::exchange(early_pass_frame_, {});
    if (early && start - early->time < group_round_->timetable().opening_s) {
        group_round_->on_heard(*decode(early->frame), *early, *this);
    }
    group_round_->send_due(now_, *this);
}

void Node::keep_waiting() {
    // A quarter of a time-out covers one frame's way through the slowest relay.
    deadline_ = std::max(deadline_, now_ + settings_.policy.timeout_s / 4);
}

void Node::on_reception(const Reception& reception) {
    if (const std::optional<double> echo_s = ledger_.on_echo(reception)) {
        check_echo({*echo_s, 1e-9 * reception.tilt_ns, reception.response});
    }
    // Only the first copy of a frame counts. A node's own frames were noted when it sent them.
    const std::optional<Message> message = decode(reception.frame);
    if (!message || ignores(*message) || !is_new(reception.frame.seed)) {
        return;
    }
    if (reception.clipped && is_timed(*message)) {
        // A relay could shorten a distance by being too loud, so such a frame counts as missed.
        return;
    }
    Reception heard = reception;
    heard.time = reception.time - delays().receive_s;
    output_.events.push_back(
        {Event::Type::receive, heard.time, heard.frame, {}, heard.quality.time_sigma_ns});

    if (verifier_) {
        verifier_->on_heard(*message, heard, *this);
    }
    if (group_round_) {
        group_round_->on_heard(*message, heard, *this);
    } else if (std::holds_alternative<PassFrame>(*message)) {
        early_pass_frame_ = heard;
    }
    for (Responder& responder : responders_) {
        responder.on_heard(*message, heard);
    }
    const auto* challenge = std::get_if<Challenge>(&*message);
    if (challenge != nullptr && challenge->prover == id_of(settings_.name) &&
        settings_.policy.kind->exchange == Exchange::challenge_response &&
        !settings_.policy.group_slot_s && responders_.size() < kMostResponders) {
        if (const std::optional<Responder> responder = Responder::answer(heard, *this)) {
            responders_.push_back(*responder);
        }
    }
}

void Node::on_report(const TransmitReport& report) {
    if (const TransmitLedger::Fault fault = ledger_.on_report(report)) {
        counters_.late += *fault == reason::kLateBurst ? 1 : 0;
        counters_.underflows += *fault == reason::kUnderflow ? 1 : 0;
        on_fault(*fault);
    }
}

void Node::on_gap(const StreamGap& gap) {
    const bool backwards = gap.resumed < gap.expected;
    ++(backwards ? counters_.time_jumps : counters_.overflows);
    on_restart(gap);
    on_fault(backwards ? reason::kTimeJump : reason::kOverflow);
}

void Node::on_restart(const StreamGap& gap) {
    now_ = gap.resumed;
    if (gap.resumed < gap.expected) {
        trusted_until_ = gap.resumed;
        ledger_.forget_queue();
        // The table's entries would outlive their lifetime on a clock that has gone back.
        neighbors_.clear();
    }
}

void Node::on_replayed(const Transmission& transmission) {
    if (const std::optional<Message> message = decode(transmission.frame)) {
        // The radio's report cannot be had again, but the recording must hold the frame's echo.
        ledger_.add({transmission.frame, transmission.time - delays().transmit_s},
                    settings_.airtime, is_timed(*message) && delays().echo_s);
        ledger_.on_report({TransmitReport::Code::ended});
        ledger_.forget_queue();
        note_sent(*message, transmission);
    }
}

void Node::on_fault(std::string_view reason) {
    output_.faults.emplace_back(reason);
    responders_.clear();
    ledger_.write_off();
    early_pass_frame_.reset();
    if (group_round_) {
        end_group_round(reason);
    }
    if (verifier_) {
        end_verification({std::nullopt, Verdict::no_result, reason});
    }
}

void Node::poll(const Timestamp& now, const Timestamp& trusted_until) {
    now_ = now;
    trusted_until_ = trusted_until;
    // The ledger gives up before the exchange does, so that the decision can name the fault.
    if (const auto fault = ledger_.settle(now, trusted_until, settings_.policy.timeout_s * 0.75)) {
        on_fault(*fault);
    }
    std::erase_if(responders_,
                  [&](const Responder& responder) { return responder.finish(now, *this); });
    if (group_round_) {
        group_round_->send_due(now, *this);
        if (group_round_->is_over(now, *this)) {
            end_group_round(std::nullopt);
        }
    }
    if (!verifier_) {
        return;
    }
    if (std::optional<Outcome> outcome = verifier_->conclude(*this)) {
        end_verification(std::move(*outcome));
    } else if (now > deadline_) {
        end_verification(verifier_->give_up());
    }
}

void Node::commit(const Decision& decision) {
    neighbors_.note(decision, settings_.policy.neighbor_lifetime_s);
}

bool Node::idle() const {
    const std::optional<Timestamp> queue_end = ledger_.free_from({});
    return !verifier_ && !group_round_ && responders_.empty() && ledger_.empty() &&
           (!queue_end || *queue_end <= now_);
}

bool Node::ignores(const Message& message) const {
    const auto* report = std::get_if<GroupReport>(&message);
    return report != nullptr && report->entry_for(group_digest_) == nullptr;
}

std::vector<Transmission> Node::take_transmissions() {
    return std::exchange(transmissions_, {});
}

NodeOutput Node::take_output() {
    return std::exchange(output_, {});
}

std::optional<Seed> Node::send_at(const Message& message, const Timestamp& time) {
    const Timestamp device_time = time - delays().transmit_s;
    const std::optional<Timestamp> free_from = ledger_.free_from(settings_.airtime);
    if (replaying_ || (free_from && device_time < *free_from)) {
        return std::nullopt;
    }
    const auto seed = entropy_.draw<Seed>();
    const Frame frame = encode(message, seed, settings_.signing_context(), key_);
    transmissions_.push_back({frame, device_time});
    ledger_.add(transmissions_.back(), settings_.airtime, is_timed(message) && delays().echo_s);
    note_sent(message, {frame, time});
    return seed;
}

void Node::note_sent(const Message& message, const Transmission& at_antenna) {
    ++counters_.sent;
    is_new(at_antenna.frame.seed);
    output_.events.push_back({Event::Type::fresh, at_antenna.time, {at_antenna.frame.seed}});
    output_.events.push_back({Event::Type::broadcast, at_antenna.time, at_antenna.frame});
    if (verifier_) {
        verifier_->on_sent(message, at_antenna);
    }
    if (group_round_) {
        group_round_->on_sent(message, at_antenna);
        group_digest_ = group_round_->sent_digest();
    }
}

Timestamp Node::earliest_departure() const {
    constexpr double kRoundingMargin_s = 1e-9;
    const Timestamp ahead = now_ + settings_.policy.reply_delay_s;
    const std::optional<Timestamp> free_from = ledger_.free_from(settings_.airtime);
    return std::max(ahead, free_from.value_or(ahead) + kRoundingMargin_s) + delays().transmit_s;
}

bool Node::has_left(const Seed& seed) const {
    return !ledger_.is_pending(seed);
}

bool Node::clock_held_until(const Timestamp& time) const {
    return time + delays().receive_s <= trusted_until_;
}

std::optional<std::string_view> Node::check_signature(const Frame& frame, const std::string& peer) {
    const auto key = settings_.trusted_keys.find(peer);
    if (key == settings_.trusted_keys.end()) {
        return reason::kUnknownKey;
    }
    if (!is_signed_by(frame, settings_.signing_context(), key->second)) {
        ++counters_.bad_signatures;
        return reason::kBadSignature;
    }
    ++counters_.verified;
    return std::nullopt;
}

bool Node::is_new(const Seed& seed) {
    if (!seen_.insert(seed).second) {
        return false;
    }
    seen_in_order_.push_back(seed);
    if (seen_in_order_.size() > kSeedsRemembered) {
        seen_.erase(seen_in_order_.front());
        seen_in_order_.pop_front();
    }
    return true;
}

void Node::check_echo(Echo echo) {
    if (!echo_check_.admits(echo, delays())) {
        on_fault(reason::kDelayChanged);
    }
    output_.echoes.push_back(std::move(echo));
}

/// A delay that is wrong only while the challenge or the final frame arrives leaves every echo
/// right. It does change the skew that the exchange shows between the two clocks. This gives
/// the most that such a change can have taken off the distance.
double Node::skew_jump_m(std::span<const Outcome> outcomes) {
    // Two are kept, so that one bad exchange does not spoil the good one after it.
    constexpr std::size_t kSkewsKept = 2;
    auto& earlier = clock_skews_[task_.peer];
    double jumps = 0.0;
    for (const Outcome& outcome : outcomes) {
        if (!outcome.measurement || !outcome.measurement->clock_skew) {
            continue;
        }
        const double skew = *outcome.measurement->clock_skew;
        double jump = earlier.empty() ? 0.0 : HUGE_VAL;
        for (const auto& [earlier_skew, time] : earlier) {
            const double wander = kMostWanderPerSecond * (1.0 + std::abs(now_ - time));
            jump = std::min(jump, std::max(0.0, std::abs(skew - earlier_skew) - wander));
        }
        jumps += jump;
        earlier.emplace_back(skew, now_);
        if (earlier.size() > kSkewsKept) {
            earlier.pop_front();
        }
    }
    // The skew is taken over 2Δ, and each outer frame weighs a quarter.
    const Policy& policy = settings_.policy;
    return jumps / static_cast<double>(outcomes.size()) * policy.reply_delay_s / 2.0 *
           policy.propagation_speed_m_s;
}

Decision Node::blank_decision(const std::string& peer) const {
    return {.round = task_.round,
            .protocol = std::string(settings_.policy.kind->name),
            .verifier = settings_.name,
            .peer = peer,
            .time = now_};
}

void Node::end_group_round(std::optional<std::string_view> fault) {
    for (auto& [peer, outcome] : group_round_->take_outcomes(*this)) {
        if (fault) {
            const Outcome voided{std::nullopt, Verdict::no_result, *fault};
            outcome = {voided, voided};
        }
        std::vector<GroupOutcome>& outcomes = group_outcomes_[peer];
        outcomes.push_back(std::move(outcome));
        if (outcomes.size() == settings_.policy.exchanges_per_decision) {
            judge(outcomes, settings_, output_.decisions.emplace_back(blank_decision(peer)));
            group_outcomes_.erase(peer);
        }
    }
    group_round_.reset();
}

void Node::end_verification(Outcome outcome) {
    verifier_.reset();
    std::vector<Outcome>& outcomes = outcomes_[task_.peer];
    outcomes.push_back(std::move(outcome));
    if (outcomes.size() < settings_.policy.exchanges_per_decision) {
        return;
    }
    Decision decision = blank_decision(task_.peer);
    judge(outcomes, settings_, decision);
    const double jump_m = skew_jump_m(outcomes);
    if (decision.verdict == Verdict::accept && jump_m > settings_.policy.narrow_side_m() &&
        *decision.distance_m + jump_m > decision.accepted.longest_m) {
        decision = decision.voided(reason::kDelayChanged);
    }
    outcomes_.erase(task_.peer);
    output_.decisions.push_back(std::move(decision));
}

}  // namespace securend::protocol
