// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/role.h"

namespace securend::protocol {

/// The sender signs the time at which its beacon will leave, and its location under `b-tl`.
void send_beacon(std::uint64_t round, const Timestamp& time, NodeServices& node);

/// A listener waits for one peer's beacon of one round, and times it against the signed departure.
class BeaconListener final : public Verifier {
public:
    BeaconListener(std::string peer, std::uint64_t round) : peer_(std::move(peer)), round_(round) {}

    void on_sent(const Message& /*message*/, const Transmission& /*transmission*/) override {}
    void on_heard(const Message& message, const Reception& reception, NodeServices& node) override;
    std::optional<Outcome> conclude(const NodeServices& node) const override;
    Outcome give_up() const override { return fallback_; }

private:
    std::string peer_;
    std::uint64_t round_;
    std::optional<Measurement> measurement_;
    Outcome fallback_;
};

}  // namespace securend::protocol
