// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/settings.h"

#include <deque>
#include <optional>

namespace securend::protocol {

/// A radio reports on each burst some time after it, as UHD's asynchronous messages do.
struct TransmitReport {
    enum class Code { ended, late, underflow, lost_packet };

    Code code = Code::ended;
    std::optional<Timestamp> time;
};

/// The ledger keeps a node's bursts until it is known that each left on time. All times are on the
/// device's clock.
class TransmitLedger {
public:
    /// A function that finds a fault returns its reason.
    using Fault = std::optional<std::string_view>;

    /// Returns the earliest marker time that does not run into a burst already queued.
    std::optional<Timestamp> free_from(const Airtime& airtime) const;

    /// A burst that `needs_echo` is confirmed only once its leakage has been heard.
    void add(const Transmission& transmission, const Airtime& airtime, bool needs_echo);

    Fault on_report(const TransmitReport& report);

    /// Returns the delay of the echo, if this is the first copy of one of the pending bursts.
    std::optional<double> on_echo(const Reception& reception);

    /// Confirms the bursts that have ended by `trusted_until`, up to which the receiver's time is
    /// known to be right. A burst that stays unconfirmed for `timeout_s` is a fault.
    Fault settle(const Timestamp& now, const Timestamp& trusted_until, double timeout_s);

    bool is_pending(const Seed& seed) const;
    bool empty() const { return pending_.empty(); }

    /// Gives up on the pending bursts, once their exchanges have been abandoned.
    void write_off();

    /// Forgets when the queue ends, which means nothing once the device's time has stepped back.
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
