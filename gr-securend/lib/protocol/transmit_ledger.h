// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/settings.h"

#include <deque>
#include <optional>

namespace securend::protocol {

/// What a radio says about a burst, some time after it.
struct TransmitReport {
    enum class Code { ended, late, underflow, lost_packet };

    Code code = Code::ended;
    std::optional<Timestamp> time;
};

/// Keeps a node's bursts until it is known that each left on time. All times are the device's.
/// The functions that give a reason give it when they find a fault.
class TransmitLedger {
public:
    using Fault = std::optional<std::string_view>;

    /// The earliest marker that does not run into a burst already queued.
    std::optional<Timestamp> free_from(const Airtime& airtime) const;

    /// `needs_echo` bursts are confirmed only once their leakage has been heard.
    void add(const Transmission& transmission, const Airtime& airtime, bool needs_echo);

    Fault on_report(const TransmitReport& report);

    /// The delay of the echo, if this is the first copy of one of the pending bursts.
    std::optional<double> on_echo(const Reception& reception);

    /// Confirms what can be. The receiver's time is known to be right up to `trusted_until`.
    Fault settle(const Timestamp& now, const Timestamp& trusted_until, double timeout_s);

    bool is_pending(const Seed& seed) const;
    bool empty() const { return pending_.empty(); }

    /// Gives up on the pending bursts, once their exchanges have been abandoned.
    void write_off();

    /// For when the device's time has stepped back, so that the queue's end means nothing.
    void forget_queue() { queue_end_.reset(); }

private:
    struct Burst {
        Seed seed;
        Timestamp start;
        Timestamp marker;
        bool needs_echo = false;
        bool ended = false;
        bool echoed = false;
    };

    std::deque<Burst> pending_;
    std::optional<Timestamp> queue_end_;
};

}  // namespace securend::protocol
