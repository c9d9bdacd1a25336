// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/role.h"

namespace securend::protocol {

/// A's side: it has sent the challenge, and measures.
class Challenger final : public Verifier {
public:
    explicit Challenger(std::string peer) : peer_(std::move(peer)) {}

    void on_sent(const Message& message, const Transmission& transmission) override;
    void on_heard(const Message& message, const Reception& reception, Radio& radio) override;
    std::optional<Outcome> conclude(const Radio& radio) const override;
    Outcome give_up() const override { return fallback_; }

private:
    struct SentFinal {
        Seed response_nonce;
        Seed nonce;
        Timestamp time;
    };

    void on_response(const Reception& reception, Radio& radio);
    Outcome measure(const Authenticator& proof, const Policy& policy) const;

    std::string peer_;
    std::optional<Transmission> challenge_;
    /// Responses are unsigned, so all are kept until the authenticator names one.
    std::vector<Reception> responses_;
    std::vector<SentFinal> finals_;
    std::optional<Outcome> outcome_;
    Outcome fallback_;
};

/// B's side of one exchange: it has sent the response, and signs once it can vouch for it.
class Responder {
public:
    /// Answers the challenge after Δ. Gives nothing if the transmitter is taken then.
    static std::optional<Responder> answer(const Reception& challenge, Radio& radio);

    void on_heard(const Message& message, const Reception& reception);

    /// Sends the authenticator when it is due. True once there is nothing more to do.
    bool finish(const Timestamp& now, Radio& radio) const;

private:
    Authenticator proof_;
    Timestamp response_time_;
    Timestamp last_time_;
};

}  // namespace securend::protocol
