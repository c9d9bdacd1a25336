// SPDX-License-Identifier: GPL-3.0-or-later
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

SignalQuality worst_of(const SignalQuality& one, const SignalQuality& other) {
    return {std::min(one.snr_db, other.snr_db), std::max(one.time_sigma_ns, other.time_sigma_ns),
            std::min(one.integrity, other.integrity),
            std::max(one.shape_score_db, other.shape_score_db)};
}

Outcome rejected(std::string_view reason) {
    return {std::nullopt, Verdict::reject, reason};
}

Outcome incomplete() {
    return {std::nullopt, Verdict::no_result, reason::kFrameMissed};
}

}  // namespace

void Challenger::on_sent(const Message& message, const Transmission& transmission) {
    if (std::holds_alternative<Challenge>(message)) {
        challenge_ = transmission;
    } else if (const auto* final_frame = std::get_if<Final>(&message)) {
        finals_.push_back(
            {final_frame->response_nonce, transmission.frame.seed, transmission.time});
    }
}

void Challenger::on_heard(const Message& message, const Reception& reception, Radio& radio) {
    if (outcome_ || !challenge_ || reception.time < challenge_->time) {
        return;
    }
    if (std::holds_alternative<Response>(message)) {
        on_response(reception, radio);
        return;
    }
    const auto* proof = std::get_if<Authenticator>(&message);
    if (proof == nullptr || proof->challenge_nonce != challenge_->frame.seed) {
        return;
    }
    if (const auto refusal = radio.refuse_signature(reception.frame, peer_)) {
        fallback_ = rejected(*refusal);
        return;
    }
    outcome_ = measure(*proof, radio.settings().policy);
    if (outcome_->measurement) {
        outcome_->measurement->frames.push_back({"authenticator", false, reception.time});
    }
}

void Challenger::on_response(const Reception& reception, Radio& radio) {
    if (responses_.size() == kMostResponses) {
        return;
    }
    responses_.push_back(reception);
    if (fallback_.verdict == Verdict::no_result) {
        fallback_ = incomplete();
    }
    // Each response gets its own final frame, so that a forged one cannot change the true one's Δ.
    const Policy& policy = radio.settings().policy;
    if (policy.double_sided && finals_.size() < kMostFinals) {
        radio.send_at(Final{reception.frame.seed}, reception.time + policy.reply_delay_s);
    }
}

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
    const double reply_a_s = sent->time - response->time;
    const double round_b_s = proof.second_side->round_trip_s;
    measurement.time_of_flight_s = (round_a_s * round_b_s - reply_a_s * reply_b_s) /
                                   (round_a_s + round_b_s + reply_a_s + reply_b_s);
    measurement.clock_skew = (round_a_s + reply_a_s) / (reply_b_s + round_b_s) - 1.0;
    // The three arrivals weigh a quarter, a half and a quarter.
    measurement.quality.time_sigma_ns =
        std::hypot(own_sigma_ns / 2.0, proof.quality.time_sigma_ns / std::sqrt(8.0));
    measurement.frames.push_back({"final", true, sent->time});
    return {measurement};
}

std::optional<Outcome> Challenger::conclude(const Radio& radio) const {
    const bool all_left = challenge_ && radio.has_left(challenge_->frame.seed) &&
                          std::ranges::all_of(finals_, [&](const SentFinal& sent) {
                              return radio.has_left(sent.nonce);
                          });
    if (!outcome_ || !all_left ||
        (outcome_->measurement &&
         !radio.clock_held_until(outcome_->measurement->timed_frame.time))) {
        return std::nullopt;
    }
    return outcome_;
}

std::optional<Responder> Responder::answer(const Reception& challenge, Radio& radio) {
    const NodeSettings& settings = radio.settings();
    Responder responder;
    responder.response_time_ = challenge.time + settings.policy.reply_delay_s;
    responder.last_time_ = responder.response_time_;
    const std::optional<Seed> nonce = radio.send_at(Response{}, responder.response_time_);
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

void Responder::on_heard(const Message& message, const Reception& reception) {
    const auto* final_frame = std::get_if<Final>(&message);
    if (final_frame != nullptr && final_frame->response_nonce == proof_.response_nonce &&
        !proof_.second_side) {
        proof_.second_side = {reception.frame.seed, reception.time - response_time_};
        proof_.quality = worst_of(proof_.quality, reception.quality);
        last_time_ = reception.time;
    }
}

bool Responder::finish(const Timestamp& now, Radio& radio) const {
    const Policy& policy = radio.settings().policy;
    const bool complete = !policy.double_sided || proof_.second_side;
    if (complete && radio.has_left(proof_.response_nonce) && radio.clock_held_until(last_time_)) {
        Authenticator proof = proof_;
        if (!policy.shape) {
            proof.quality.shape_score_db.reset();
        }
        radio.send_at(proof, radio.earliest_departure());
        return true;
    }
    return now - response_time_ > policy.timeout_s;
}

}  // namespace securend::protocol
