// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"
#include "protocol/settings.h"

namespace securend::protocol {

/// What a role may ask of its node. Here and in the roles, times are those at the antenna.
class Radio {
public:
    virtual ~Radio() = default;

    virtual const NodeSettings& settings() const = 0;

    /// Queues a frame with a fresh seed, for exactly `time`, and gives the seed. Gives nothing if
    /// the transmitter is taken then.
    virtual std::optional<Seed> send_at(const Message& message, const Timestamp& time) = 0;

    /// The earliest time for a frame that is decided on now.
    virtual Timestamp earliest_departure() const = 0;

    /// Whether it is known that the frame left on time.
    virtual bool has_left(const Seed& seed) const = 0;

    /// Whether it is known that the radio's clock ran unbroken up to `time`.
    virtual bool clock_held_until(const Timestamp& time) const = 0;

    /// Checks a signature. Gives the reason for a reject, or nothing if it is the peer's.
    virtual std::optional<std::string_view> refuse_signature(const Frame& frame,
                                                             const std::string& peer) = 0;
};

/// The side of one exchange that measures and judges.
class Verifier {
public:
    virtual ~Verifier() = default;

    /// The node's own frames come through here, so that a recording can stand in for them.
    virtual void on_sent(const Message& message, const Transmission& transmission) = 0;
    virtual void on_heard(const Message& message, const Reception& reception, Radio& radio) = 0;

    /// The outcome, once there is one that the radio vouches for.
    virtual std::optional<Outcome> conclude(const Radio& radio) const = 0;

    /// The outcome if time runs out first. A forgery only shows here, so that it cannot end an
    /// exchange whose true frames are still to come.
    virtual Outcome give_up() const = 0;
};

}  // namespace securend::protocol
