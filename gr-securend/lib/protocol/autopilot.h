// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/node.h"

namespace securend::protocol {

/// The autopilot gives a node its tasks where there is no controller, and vets its decisions in the
/// controller's place. Like the node, it has no threads, clocks or I/O.
///
/// Rounds are slots of the radio's clock. In each, the node verifies the next of its peers, and
/// under a beacon protocol sends its own beacon. It starts at a random moment, so that nodes which
/// collide once do not collide again.
///
/// A beacon is signed before it leaves, so it cannot vouch for its own departure. Slot k's timed
/// beacon therefore has the round 2k, and a receipt with the round 2k + 1 follows once the radio
/// has confirmed it. A measurement counts only when both nodes have sent their receipts.
///
/// A beacon that arrives well before it left shows that two clocks disagree. Its sender sees only a
/// long path, as through a relay, so the node that knows tells it with one more signed beacon.
///
/// Group rounds need no slots of the clock. The nodes of the roster take turns to open one, and the
/// others join it when they hear its first frame. If a node lets its turn pass, the next one opens.
class Autopilot {
public:
    /// The time-out allows for transmit reports that are 100 ms late, and for a relay that is as
    /// slow as a node.
    static double timeout_s(double reply_delay_s) { return 8.0 * reply_delay_s + 0.2; }

    static double least_interval_s(double reply_delay_s) {
        return 1.5 * timeout_s(reply_delay_s) + reply_delay_s;
    }

    /// A group round must have timed out before the next one opens.
    static double least_interval_s(const GroupTimetable& timetable) {
        return timetable.deadline_s() + 2.0 * timetable.lead_s;
    }

    Autopilot(std::vector<std::string> peers, double interval_s, const Entropy& entropy)
        : peers_(std::move(peers)), interval_s_(interval_s), entropy_(entropy) {}

    /// Call this after each poll of the node. It returns the decisions that are now final.
    std::vector<Decision> step(Node& node, const Timestamp& now);

    /// Takes a reading of whether the radio is locked to its reference.
    void on_reference(Node& node, bool locked);

    /// Tells whether beacons have stopped for good, since the radio's time may no longer be the
    /// others'.
    bool clock_lost() const { return clock_lost_; }

    /// Returns how long after its signed time the peer's latest beacon arrived, if one did lately.
    std::optional<double> beacon_lag_s(const std::string& peer) const;

private:
    /// This is what a peer's signed beacons say of its clock. Rounds count as in `rounds_begun_`.
    struct PeerClock {
        double lag_s = 0.0;
        std::uint64_t heard_in_round = 0;
        /// The peer said then that this node's beacons arrive before they leave.
        std::optional<std::uint64_t> warned_in_round{};
    };

    struct Round {
        std::uint64_t slot = 0;
        /// The peer is empty if the node verifies nobody.
        std::string peer{};
        /// The node's first frame is due at this time. It is cleared once that frame is queued.
        std::optional<Timestamp> start{};
        bool verifying = false;
        std::optional<std::string> fault{};

        /// This measurement waits for the two receipts.
        std::optional<Decision> held{};
        bool beacon_sent = false;
        bool receipt_sent = false;
        bool receipt_heard = false;
        /// These count readings of the lock since the node's beacon was confirmed, and since `held`
        /// was made.
        std::optional<int> locks_since_sent{};
        int locks_since_held = 0;
    };

    double random_share();
    void step_group(Node& node, const Timestamp& now);
    void join_group(Node& node, std::uint64_t round, std::size_t opener, const Timestamp& now);
    void take_output(Node& node);
    void note_beacon(const Event& heard, const NodeSettings& settings);
    bool is_recent(std::uint64_t round) const;
    bool is_ahead(const std::string& peer, const Policy& policy) const;
    bool clocks_explain(const Decision& decision, const Policy& policy) const;
    void begin_round(Node& node, std::uint64_t slot, const Timestamp& now);
    void send_due(Node& node, const Timestamp& now);
    void settle_held(bool round_is_over);
    void release(Decision decision);

    std::vector<std::string> peers_;
    double interval_s_;
    Entropy entropy_;

    std::optional<Round> round_;
    std::uint64_t rounds_begun_ = 0;
    /// The node opens a group round `wait_s` after this time, unless another node does first.
    Timestamp waiting_since_;
    double wait_s_ = 0.0;
    bool clock_lost_ = false;
    std::map<std::string, PeerClock> peer_clocks_;
    std::vector<Decision> released_;
};

}  // namespace securend::protocol
