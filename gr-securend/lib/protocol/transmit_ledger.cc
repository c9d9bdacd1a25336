// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/transmit_ledger.h"

#include "protocol/decision.h"

#include <algorithm>

namespace securend::protocol {

std::optional<Timestamp> TransmitLedger::free_from(const Airtime& airtime) const {
    if (!queue_end_) {
        return std::nullopt;
    }
    return *queue_end_ + airtime.before_marker_s;
}

void TransmitLedger::add(const Transmission& transmission, const Airtime& airtime,
                         bool needs_echo) {
    pending_.push_back({transmission.frame.seed, transmission.time - airtime.before_marker_s,
                        transmission.time, needs_echo});
    queue_end_ = transmission.time + airtime.after_marker_s;
}

TransmitLedger::Fault TransmitLedger::on_report(const TransmitReport& report) {
    // A radio reports in order, and an error comes before the end of the burst that it hit. A
    // report from before the oldest open burst began is about one that was written off.
    const auto burst = std::ranges::find(pending_, false, &Burst::ended);
    if (burst == pending_.end() || (report.time && *report.time < burst->start)) {
        return std::nullopt;
    }
    switch (report.code) {
        case TransmitReport::Code::ended:
            burst->ended = true;
            return std::nullopt;
        case TransmitReport::Code::late:
            return reason::kLateBurst;
        case TransmitReport::Code::underflow:
            return reason::kUnderflow;
        case TransmitReport::Code::lost_packet:
            break;
    }
    return reason::kLostPacket;
}

std::optional<double> TransmitLedger::on_echo(const Reception& reception) {
    const auto burst = std::ranges::find(pending_, reception.frame.seed, &Burst::seed);
    if (burst == pending_.end() || burst->echoed) {
        return std::nullopt;
    }
    burst->echoed = true;
    return reception.time - burst->marker;
}

TransmitLedger::Fault TransmitLedger::settle(const Timestamp& now, const Timestamp& trusted_until,
                                             double timeout_s) {
    std::erase_if(pending_, [&](const Burst& burst) {
        return burst.ended && (burst.echoed || !burst.needs_echo) && burst.marker <= trusted_until;
    });
    if (!pending_.empty() && now - pending_.front().marker > timeout_s) {
        return reason::kUnconfirmedBurst;
    }
    return std::nullopt;
}

bool TransmitLedger::is_pending(const Seed& seed) const {
    return std::ranges::find(pending_, seed, &Burst::seed) != pending_.end();
}

void TransmitLedger::write_off() {
    pending_.clear();
}

}  // namespace securend::protocol
