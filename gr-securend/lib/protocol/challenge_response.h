// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/role.h"

namespace securend::protocol {

/// The challenger is the paper's A. It sends the challenge, and bounds the distance to its peer.
class Challenger final : public Verifier {
public:
    explicit Challenger(std::string peer) : peer_(std::move(peer)) {}

    static void start(const std::string& peer, const Timestamp& time, NodeServices& node);

    void on_sent(const Message& message, const Transmission& transmission) override;
    void on_heard(const Message& message, const Reception& reception, NodeServices& node) override;
    std::optional<Outcome> conclude(const NodeServices& node) const override;
    Outcome give_up() const override { return fallback_; }

private:
    struct SentFinal {
        Seed response_nonce;
        Seed nonce;
        Timestamp time;
    };

    void on_response(const Reception& reception, NodeServices& node);
    Outcome measure(const Authenticator& proof, const Policy& policy) const;

    std::string peer_;
    std::optional<Transmission> challenge_;
    /// Responses are unsigned, so all are kept until the authenticator names one.
    std::vector<Reception> responses_;
    std::vector<SentFinal> finals_;
    std::optional<Outcome> outcome_;
    Outcome fallback_;
};

/// The responder is the paper's B. It sends the response, and signs once its radio has confirmed
/// it.
class Responder {
public:
    /// Answers the challenge after Δ. It returns nothing if the transmitter is taken then.
    static std::optional<Responder> answer(const Reception& challenge, NodeServices& node);

    void on_heard(const Message& message, const Reception& reception);

    /// Sends the authenticator when it is due, and returns true once nothing is left to do.
    bool finish(const Timestamp& now, NodeServices& node) const;

private:
    Authenticator proof_;
    Timestamp response_time_;
    Timestamp last_time_;
};

}  // namespace securend::protocol
