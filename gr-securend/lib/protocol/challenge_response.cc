// SPDX-License-Identifier: GPL-3.0-or-later
// This is the paper's protocol CR/TL (section 3.2), a form of distance bounding, in the order of
// its pseudo-code. The rules are those of its figure 3. CR/T signs no location.
//
// In lines 01 to 03, the verifier A challenges B with a fresh nonce. In lines 04 to 08, B answers
// with a nonce of its own after exactly Δ, and later signs both nonces and its location. In lines
// 09 to 15, A looks up the two frames that this signature names, and declares both directions of
// the link if their round trip fits the locations.
//
// That is single-sided two-way ranging. The double-sided form adds a final frame from A between
// lines 06 and 08, so that the drift of free clocks cancels.
#include "protocol/challenge_response.h"

#include <algorithm>
#include <cmath>

namespace securend::protocol {
namespace {

// These bound the memory and the air time that a flood of forged responses can cost.
constexpr std::size_t kMostResponses = 64;
constexpr std::size_t kMostFinals = 8;

// Unequal reply delays would make one frame weigh less than the quarter that is guaranteed.
constexpr double kReplyDelayTolerance = 1e-6;

Outcome rejected(std::string_view reason) {
    return {std::nullopt, Verdict::reject, reason};
}

Outcome incomplete() {
    return {std::nullopt, Verdict::no_result, reason::kFrameMissed};
}

}  // namespace

/// Lines 01 to 03, and rule P1: A sends a challenge, whose seed is the fresh n1.
void Challenger::start(const std::string& peer, const Timestamp& time, NodeServices& node) {
    node.send_at(Challenge{id_of(peer)}, time);
}

/// A keeps its own frames, which are the history that lines 10 and 11 look up.
void Challenger::on_sent(const Message& message, const Transmission& transmission) {
    if (std::holds_alternative<Challenge>(message)) {
        challenge_ = transmission;
    } else if (const auto* final_frame = std::get_if<Final>(&message)) {
        finals_.push_back(
            {final_frame->response_nonce, transmission.frame.seed, transmission.time});
    }
}

/// Lines 04 to 06, and rule P2: B answers with a fresh n2, exactly Δ after the challenge.
std::optional<Responder> Responder::answer(const Reception& challenge, NodeServices& node) {
    const NodeSettings& settings = node.settings();
    Responder responder;
    responder.response_time_ = challenge.time + settings.policy.reply_delay_s;
    responder.last_time_ = responder.response_time_;
    const std::optional<Seed> nonce = node.send_at(Response{}, responder.response_time_);
    if (!nonce) {
        return std::nullopt;
    }
    responder.proof_ = {.sender = id_of(settings.name),
                        .challenge_nonce = challenge.frame.seed,
                        .response_nonce = *nonce,
                        .reply_delay_s = responder.response_time_ - challenge.time,
                        .quality = challenge.quality,
                        .location = settings.location_to_sign(),
                        .location_error_m = settings.location_error_m};
    return responder;
}

/// A keeps each response for line 12. In double-sided ranging it also answers it after Δ.
void Challenger::on_response(const Reception& reception, NodeServices& node) {
    if (responses_.size() == kMostResponses) {
        return;
    }
    responses_.push_back(reception);
    if (fallback_.verdict == Verdict::no_result) {
        fallback_ = incomplete();
    }
    // Each response gets its own final frame, so that a forged one cannot change the true one's Δ.
    const Policy& policy = node.settings().policy;
    if (policy.double_sided && finals_.size() < kMostFinals) {
        node.send_at(Final{reception.frame.seed}, reception.time + policy.reply_delay_s);
    }
}

/// Double-sided ranging only: B times the final frame.
void Responder::on_heard(const Message& message, const Reception& reception) {
    const auto* final_frame = std::get_if<Final>(&message);
    if (final_frame != nullptr && final_frame->response_nonce == proof_.response_nonce &&
        !proof_.second_side) {
        proof_.second_side = {reception.frame.seed, reception.time - response_time_};
        proof_.quality = worst_of(proof_.quality, reception.quality);
        last_time_ = reception.time;
    }
}

/// Lines 07 and 08, and rule P3: B signs only what it did, so it waits until its radio confirms it.
bool Responder::finish(const Timestamp& now, NodeServices& node) const {
    const Policy& policy = node.settings().policy;
    const bool complete = !policy.double_sided || proof_.second_side;
    if (complete && node.has_left(proof_.response_nonce) && node.clock_held_until(last_time_)) {
        Authenticator proof = proof_;
        if (!policy.shape) {
            proof.quality.shape_score_db.reset();
        }
        node.send_at(proof, node.earliest_departure());
        return true;
    }
    return now - response_time_ > policy.timeout_s;
}

/// Lines 09 to 11: the authenticator must be the peer's, and name the challenge that A sent.
void Challenger::on_heard(const Message& message, const Reception& reception, NodeServices& node) {
    if (outcome_ || !challenge_ || reception.time < challenge_->time) {
        return;
    }
    if (std::holds_alternative<Response>(message)) {
        on_response(reception, node);
        return;
    }
    const auto* proof = std::get_if<Authenticator>(&message);
    if (proof == nullptr || proof->challenge_nonce != challenge_->frame.seed) {
        return;
    }
    if (const auto refusal = node.check_signature(reception.frame, peer_)) {
        fallback_ = rejected(*refusal);
        return;
    }
    outcome_ = measure(*proof, node.settings().policy);
    if (outcome_->measurement) {
        outcome_->measurement->frames.push_back({"authenticator", false, reception.time});
    }
}

/// Line 12, and the left side of line 13. The test and lines 14 and 15, with rules P4 and P5, are
/// `judge`.
Outcome Challenger::measure(const Authenticator& proof, const Policy& policy) const {
    const auto response = std::ranges::find(
        responses_, proof.response_nonce, [](const Reception& heard) { return heard.frame.seed; });
    if (response == responses_.end()) {
        return incomplete();
    }
    if (std::abs(proof.reply_delay_s / policy.reply_delay_s - 1.0) > kReplyDelayTolerance) {
        return rejected(reason::kWrongReplyDelay);
    }
    Measurement measurement{
        .quality = worst_of(proof.quality, response->quality),
        .peer_location = proof.location,
        .frames = {{"challenge", true, challenge_->time}, {"response", false, response->time}},
        .timed_frame = *response,
        .challenge_time = challenge_->time,
        .peer_location_error_m = proof.location_error_m};
    // A frame that either side did not score has not passed the shape check.
    if (policy.shape && !(proof.quality.shape_score_db && response->quality.shape_score_db)) {
        measurement.quality.shape_score_db.reset();
    }
    const double round_a_s = response->time - challenge_->time;
    const double reply_b_s = proof.reply_delay_s;
    const double own_sigma_ns = response->quality.time_sigma_ns;
    if (!policy.double_sided) {
        measurement.time_of_flight_s = (round_a_s - reply_b_s) / 2.0;
        measurement.quality.time_sigma_ns =
            std::hypot(own_sigma_ns, proof.quality.time_sigma_ns) / 2.0;
        return {measurement};
    }

    const auto sent = std::ranges::find(finals_, proof.response_nonce, &SentFinal::response_nonce);
    if (!proof.second_side || sent == finals_.end() ||
        sent->nonce != proof.second_side->final_nonce) {
        return rejected(reason::kWrongNonce);
    }
    const DoubleSidedIntervals intervals{round_a_s, sent->time - response->time,
                                         proof.second_side->round_trip_s, reply_b_s};
    measurement.time_of_flight_s = intervals.time_of_flight_s();
    measurement.clock_skew = intervals.clock_skew();
    // The three arrivals weigh a quarter, a half and a quarter.
    measurement.quality.time_sigma_ns =
        std::hypot(own_sigma_ns / 2.0, proof.quality.time_sigma_ns / std::sqrt(8.0));
    measurement.frames.push_back({"final", true, sent->time});
    return {measurement};
}

std::optional<Outcome> Challenger::conclude(const NodeServices& node) const {
    const bool all_left = challenge_ && node.has_left(challenge_->frame.seed) &&
                          std::ranges::all_of(finals_, [&](const SentFinal& sent) {
                              return node.has_left(sent.nonce);
                          });
    if (!outcome_ || !all_left ||
        (outcome_->measurement &&
         !node.clock_held_until(outcome_->measurement->timed_frame.time))) {
        return std::nullopt;
    }
    return outcome_;
}

}  // namespace securend::protocol
