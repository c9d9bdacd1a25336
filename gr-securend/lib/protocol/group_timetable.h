// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/messages.h"

namespace securend::protocol {

/// The timetable gives each frame of a group round its slot. Times count from the opener's first
/// frame. The opener has position 0, and the others follow it in the order of the roster.
///
///     first pass              second pass             reports
///     0 ...pause... 1 2 3     0 ...pause... 1 2 3     0 1 2 3 0 1 2 3 ...
///
/// In the pause, the others set their timetables by the opener's frame, so their clocks may run
/// free. The guarantee needs no node to keep to its slot, since every time is measured and signed.
struct GroupTimetable {
    /// A frame names the opener in one byte.
    static constexpr std::size_t kMostNodes = 256;

    /// Returns the default slot, which leaves a host time to decode each frame before the next.
    static double usual_slot_s(double longest_frame_s) {
        return std::max(2.0 * longest_frame_s, 1e-3);
    }

    /// The policy must have a `group_slot_s`.
    GroupTimetable(const Policy& policy, std::size_t node_count)
        : nodes(node_count),
          slot_s(policy.group_slot_s.value()),
          lead_s(2.0 * policy.reply_delay_s),
          opening_s(slot_s + lead_s + policy.timeout_s / 8.0),
          timeout_s(policy.timeout_s) {}

    std::size_t nodes;
    double slot_s;
    /// A node hands a frame to its radio at most this long before it is due.
    double lead_s;
    /// The opener's frame and the pause take this long. It allows for nodes that are told of the
    /// round an eighth of a time-out before the opener.
    double opening_s;
    double timeout_s;

    /// Returns the time from a node's first frame to its second.
    double period_s() const { return opening_s + static_cast<double>(nodes - 1) * slot_s; }

    double pass_frame_s(std::size_t position, std::size_t pass) const {
        return static_cast<double>(pass) * period_s() +
               (position == 0 ? 0.0 : opening_s + static_cast<double>(position - 1) * slot_s);
    }

    double passes_end_s() const { return 2.0 * period_s(); }

    /// After the passes, each node has a slot for a report once in every cycle.
    double cycle_s() const { return static_cast<double>(nodes) * slot_s; }

    std::size_t reports_per_node() const {
        return (nodes + GroupReport::kMostEntries - 2) / GroupReport::kMostEntries;
    }

    /// Returns how long a round takes if every node hears every other, and its radio is prompt.
    double usual_length_s() const {
        return lead_s + passes_end_s() + static_cast<double>(reports_per_node()) * cycle_s();
    }

    /// A node gives up on the reports that are still missing then.
    double deadline_s() const { return usual_length_s() + cycle_s() + timeout_s; }
};

}  // namespace securend::protocol
