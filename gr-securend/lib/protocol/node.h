// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/challenge_response.h"
#include "protocol/echo_check.h"
#include "protocol/neighbor_table.h"
#include "protocol/transmit_ledger.h"

#include <deque>
#include <memory>
#include <set>
#include <span>

namespace securend::protocol {

/// One exchange's work for a node.
struct Task {
    enum class Action {
        /// Challenge the peer, or listen for its beacon, as the protocol has it.
        verify,
        send_beacon,
    };

    Action action = Action::verify;
    std::uint64_t round = 0;
    std::string peer;
};

/// One of the paper's events, at the node's antenna. Neighbor events come with the decisions.
struct Event {
    enum class Type { nd_start, fresh, broadcast, receive };

    Type type = Type::nd_start;
    Timestamp time;
    /// Only the seed for `fresh`, and nothing for `nd_start`.
    Frame frame;
    /// Whom a challenger starts discovery with.
    std::string peer;
    /// The standard error of the time of a `receive`.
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

/// What a node has to tell since it was last asked.
struct NodeOutput {
    std::vector<Event> events;
    std::vector<Decision> decisions;
    /// Reasons, of the radio faults that it saw.
    std::vector<std::string> faults;
    std::vector<Echo> echoes;
};

/// An honest node: no threads, clocks or I/O. All times that go in, and those of transmissions,
/// are the device's.
///
/// Timed replies are queued as soon as a frame is heard. Everything else waits for `poll`, so the
/// order in which frames and reports arrive between two polls changes nothing.
class Node final : private Radio {
public:
    Node(NodeSettings settings, const SigningKey& key, const Entropy& entropy);

    /// A node that sends nothing. `on_replayed` tells it what it once sent, as its events had it.
    static Node for_replay(NodeSettings settings);

    /// Abandons any exchange under way, without a decision.
    void configure(NodeSettings settings);

    /// Throws std::logic_error while an earlier `verify` is under way.
    void assign(const Task& task);

    /// The peer may not have been told to send yet, so the wait for it goes on a while from now.
    void keep_waiting();

    void on_reception(const Reception& reception);
    void on_report(const TransmitReport& report);
    void on_gap(const StreamGap& gap);
    void on_replayed(const Transmission& transmission);

    /// A gap that the host made on purpose, while the node was idle.
    void on_restart(const StreamGap& gap);

    /// Ends every exchange under way as a no-result. Nothing in them is vouched for.
    void on_fault(std::string_view reason);

    /// `now` is the receiver's time. It is known to match the device's up to `trusted_until`.
    void poll(const Timestamp& now, const Timestamp& trusted_until);

    /// Enters a decision in the neighbor table. It is a step of its own because the peer's radio
    /// may yet turn out to have had a fault.
    void commit(const Decision& decision);

    bool idle() const;
    /// No frame waits to be confirmed. If there was no fault, all left on time.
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
    std::optional<std::string_view> refuse_signature(const Frame& frame,
                                                     const std::string& peer) override;

    RadioDelays delays() const { return settings_.delays.value_or(RadioDelays{}); }
    bool is_new(const Seed& seed);
    void note_sent(const Message& message, const Transmission& at_antenna);
    void check_echo(Echo echo);
    double skew_jump_m(std::span<const Outcome> outcomes);
    void end_verification(Outcome outcome);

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
    /// By peer, the clock skews of the latest exchanges, and when they were measured.
    std::map<std::string, std::deque<std::pair<double, Timestamp>>> clock_skews_;

    NeighborTable neighbors_;
    NodeCounters counters_;
    std::vector<Transmission> transmissions_;
    NodeOutput output_;
};

}  // namespace securend::protocol
