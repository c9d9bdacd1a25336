// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/adversary/tactics.h"
#include "phy/samples.h"

#include <memory>
#include <random>

namespace securend::adversary {

/// What a relay with an `attack` makes of one burst. It is given ideal radios: they have no delay
/// of their own, and follow the sender's clock and carrier. So its samples can go on the air as if
/// the sender had sent them, along a route that leads through the relay and nowhere else.
struct Retransmission {
    phy::Samples samples;
    std::shared_ptr<const air::AirSpec> route;
};

/// The relays of a scenario that have an `attack`.
class Attacker {
public:
    explicit Attacker(std::uint64_t seed) : random_(seed) {}

    /// Takes its relays out of `air`, which then carries the rest.
    void adopt(const scenario::Scenario& scenario, air::AirSpec& air);

    /// `delay_samples` is the one with which the node modulated the frame.
    std::vector<Retransmission> answer(std::size_t node, const Frame& frame, double delay_samples,
                                       double sample_rate_hz);

private:
    phy::Samples overheard(phy::Samples samples, double snr_db);

    scenario::Scenario scenario_;
    /// The whole air, but with no direct link and no relay.
    air::AirSpec silent_air_;
    std::map<std::string, air::AnalogRelaySpec> relays_;
    Tactics tactics_;
    std::mt19937_64 random_;
};

}  // namespace securend::adversary
