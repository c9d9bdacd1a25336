// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"
#include "protocol/settings.h"

#include <algorithm>

namespace securend::protocol {

/// A role is one side of an exchange, and this is what it may ask of its node. All times here and
/// in the roles are those at the antenna.
class NodeServices {
public:
    virtual ~NodeServices() = default;

    virtual const NodeSettings& settings() const = 0;

    /// Queues a frame for exactly `time`, and returns its fresh seed. These are the paper's Fresh
    /// and Bcast events. It returns nothing if the transmitter is taken then.
    virtual std::optional<Seed> send_at(const Message& message, const Timestamp& time) = 0;

    /// Returns the earliest time at which a frame can leave if it is queued now.
    virtual Timestamp earliest_departure() const = 0;

    /// Tells whether the radio has confirmed that the frame left on time.
    virtual bool has_left(const Seed& seed) const = 0;

    /// Tells whether the radio's clock is known to have run unbroken up to `time`.
    virtual bool clock_held_until(const Timestamp& time) const = 0;

    /// Returns the reason for a reject, or nothing if the frame bears the peer's signature.
    virtual std::optional<std::string_view> check_signature(const Frame& frame,
                                                            const std::string& peer) = 0;
};

/// Returns the worse of each figure.
inline SignalQuality worst_of(const SignalQuality& one, const SignalQuality& other) {
    return {std::min(one.snr_db, other.snr_db), std::max(one.time_sigma_ns, other.time_sigma_ns),
            std::min(one.integrity, other.integrity),
            std::max(one.shape_score_db, other.shape_score_db)};
}

/// Double-sided two-way ranging (DS-TWR) takes these four intervals from three frames, which go
/// from A to B, back, and to B again. Each is on the clock of the node that it is named after.
struct DoubleSidedIntervals {
    double round_a_s = 0.0;
    double reply_a_s = 0.0;
    double round_b_s = 0.0;
    double reply_b_s = 0.0;

    double time_of_flight_s() const {
        return (round_a_s * round_b_s - reply_a_s * reply_b_s) /
               (round_a_s + round_b_s + reply_a_s + reply_b_s);
    }

    /// Returns the share by which A's clock ran faster than B's.
    double clock_skew() const { return (round_a_s + reply_a_s) / (reply_b_s + round_b_s) - 1.0; }
};

/// A verifier is the side of an exchange that measures the time of flight.
class Verifier {
public:
    virtual ~Verifier() = default;

    /// The node's own frames come through here, so that a recording can stand in for them.
    virtual void on_sent(const Message& message, const Transmission& transmission) = 0;
    virtual void on_heard(const Message& message, const Reception& reception,
                          NodeServices& node) = 0;

    /// Returns the outcome as soon as the radio has confirmed everything that it rests on.
    virtual std::optional<Outcome> conclude(const NodeServices& node) const = 0;

    /// Returns the outcome for an exchange that has timed out. A forgery shows only here, so that
    /// it cannot end an exchange whose true frames are still to come.
    virtual Outcome give_up() const = 0;
};

}  // namespace securend::protocol
