// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/challenge_response.h"
#include "protocol/echo_check.h"
#include "protocol/group_round.h"
#include "protocol/neighbor_table.h"
#include "protocol/transmit_ledger.h"

#include <deque>
#include <memory>
#include <set>
#include <span>

namespace securend::protocol {

/// A task is a node's part in one exchange. It stands for the paper's NDstart.
struct Task {
    enum class Action {
        /// The node challenges the peer or listens for its beacon, as the protocol has it.
        verify,
        send_beacon,
        /// The node verifies all others in a group round, which `peer` opens.
        join_group,
    };

    Action action = Action::verify;
    std::uint64_t round = 0;
    std::string peer;

    /// The task ends in one decision about each of these, if `node` is the one that has it.
    std::vector<std::string> peers_to_verify(const NodeSettings& node) const;
};

/// This is one of the paper's events (its definition 3), timed at the node's antenna. Neighbor
/// events come with the decisions.
struct Event {
    enum class Type { nd_start, fresh, broadcast, receive };

    Type type = Type::nd_start;
    Timestamp time;
    /// A `fresh` event has only the frame's seed, and `nd_start` has no frame.
    Frame frame;
    /// A challenger's `nd_start` names the peer that it will challenge.
    std::string peer;
    /// A `receive` event's time has this standard error.
    double time_sigma_ns = 0.0;
};

struct NodeCounters {
    std::uint64_t sent = 0;
    std::uint64_t verified = 0;
    std::uint64_t bad_signatures = 0;
    std::uint64_t late = 0;
    std::uint64_t underflows = 0;
    std::uint64_t overflows = 0;
    std::uint64_t time_jumps = 0;
};

/// The output is all that has happened at a node since it was last asked.
struct NodeOutput {
    std::vector<Event> events;
    std::vector<Decision> decisions;
    /// Each radio fault that the node saw is listed by its reason.
    std::vector<std::string> faults;
    std::vector<Echo> echoes;
};

/// This is one of the paper's correct nodes. It has no threads, clocks or I/O. All times that go
/// in, and those of its transmissions, are on the device's clock.
///
/// Timed replies are queued as soon as a frame is heard. Everything else waits for `poll`, so the
/// order in which frames and reports arrive between two polls changes nothing.
class Node final : private NodeServices {
public:
    Node(NodeSettings settings, const SigningKey& key, const Entropy& entropy);

    /// Makes a node that sends nothing. `on_replayed` tells it what it sent in the recorded run.
    static Node for_replay(NodeSettings settings);

    /// Abandons any exchange under way, without a decision.
    void configure(NodeSettings settings);

    /// Takes on the delays of the carrier to which its radio has been tuned, between two exchanges.
    void tune(const Hop& hop) { settings_.delays = hop.delays; }

    /// Throws std::logic_error while an earlier verification is under way.
    void assign(const Task& task);

    /// Extends the wait for a beacon, since its sender may not have been given its task yet.
    void keep_waiting();

    void on_reception(const Reception& reception);
    void on_report(const TransmitReport& report);
    void on_gap(const StreamGap& gap);
    void on_replayed(const Transmission& transmission);

    /// Notes a gap that the host made on purpose while the node was idle, which is no fault.
    void on_restart(const StreamGap& gap);

    /// Ends every exchange under way as a no-result, and signs nothing of them.
    void on_fault(std::string_view reason);

    /// `now` is the receiver's time. It is known to match the device's up to `trusted_until`.
    void poll(const Timestamp& now, const Timestamp& trusted_until);

    /// Enters a decision in the neighbor table. It is a step of its own because the peer's radio
    /// may yet turn out to have had a fault.
    void commit(const Decision& decision);

    bool idle() const;
    /// Tells whether this is a report of a group round that is only about other nodes. The node
    /// drops it without an event, since a trace would otherwise grow with the cube of their number.
    bool ignores(const Message& message) const;
    /// Tells whether no frame waits to be confirmed. If there was no fault, all left on time.
    bool all_frames_left() const { return ledger_.empty(); }
    std::vector<Neighbor> neighbors() const { return neighbors_.at(now_); }
    const NodeCounters& counters() const { return counters_; }
    const NodeSettings& settings() const override { return settings_; }

    std::vector<Transmission> take_transmissions();
    NodeOutput take_output();

private:
    std::optional<Seed> send_at(const Message& message, const Timestamp& time) override;
    Timestamp earliest_departure() const override;
    bool has_left(const Seed& seed) const override;
    bool clock_held_until(const Timestamp& time) const override;
    std::optional<std::string_view> check_signature(const Frame& frame,
                                                    const std::string& peer) override;

    RadioDelays delays() const { return settings_.delays.value_or(RadioDelays{}); }
    bool is_new(const Seed& seed);
    void note_sent(const Message& message, const Transmission& at_antenna);
    void check_echo(Echo echo);
    double skew_jump_m(std::span<const Outcome> outcomes);
    Decision blank_decision(const std::string& peer) const;
    void end_verification(Outcome outcome);
    void join_group(const Task& task);
    /// With a `fault`, every peer gets a no-result for that reason.
    void end_group_round(std::optional<std::string_view> fault);

    NodeSettings settings_;
    SigningKey key_;
    Entropy entropy_;
    bool replaying_ = false;

    Timestamp now_;
    Timestamp trusted_until_;
    TransmitLedger ledger_;
    EchoCheck echo_check_;
    std::set<Seed> seen_;
    std::deque<Seed> seen_in_order_;

    Task task_;
    std::unique_ptr<Verifier> verifier_;
    Timestamp deadline_;
    std::map<std::string, std::vector<Outcome>> outcomes_;
    std::vector<Responder> responders_;
    /// For each peer, this keeps the clock skews of the latest exchanges, and their times.
    std::map<std::string, std::deque<std::pair<double, Timestamp>>> clock_skews_;

    std::optional<GroupRound> group_round_;
    std::map<std::string, std::vector<GroupOutcome>> group_outcomes_;
    /// The digest of the node's latest two passes outlives its round, since reports may come late.
    std::optional<NonceDigest> group_digest_;
    /// A round's first frame may arrive before the node is told to join.
    std::optional<Reception> early_pass_frame_;

    NeighborTable neighbors_;
    NodeCounters counters_;
    std::vector<Transmission> transmissions_;
    NodeOutput output_;
};

}  // namespace securend::protocol
