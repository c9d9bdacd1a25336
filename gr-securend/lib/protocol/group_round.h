// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/group_timetable.h"
#include "protocol/judge.h"
#include "protocol/role.h"

#include <map>

namespace securend::protocol {

/// This is one node's part in a group round, in which it is prover and verifier to all others.
class GroupRound {
public:
    /// The opener's first frame is expected at `start`, until a frame that is heard shows better.
    /// Throws std::invalid_argument unless the policy has a slot, and the roster both nodes.
    GroupRound(const NodeSettings& settings, std::uint64_t round, const std::string& opener,
               const Timestamp& start);

    const GroupTimetable& timetable() const { return timetable_; }

    /// The node's own frames come through here, so that a recording can stand in for them.
    void on_sent(const Message& message, const Transmission& transmission);
    void on_heard(const Message& message, const Reception& reception, NodeServices& node);

    /// Queues the frames whose slots are near. It must be called at least once in every Δ.
    void send_due(const Timestamp& now, NodeServices& node);

    /// Reports name this node by this digest. It is empty until both frames are queued.
    const std::optional<NonceDigest>& sent_digest() const { return sent_digest_; }

    /// Tells whether the node has sent and heard all that it can expect, or has run out of time.
    bool is_over(const Timestamp& now, const NodeServices& node) const;

    /// Returns an outcome for each of the other nodes, in the order of the roster.
    std::vector<std::pair<std::string, GroupOutcome>> take_outcomes(const NodeServices& node);

private:
    struct Peer {
        std::string name;
        /// For each pass, this is the first frame that came under the peer's name.
        std::array<std::optional<Reception>, 2> frames{};
        /// It is set once the peer's signed report has named this node's frames.
        std::optional<GroupOutcome> outcome{};
        /// A forgery shows only here, so that it cannot displace the true report.
        Outcome fallback{};
    };

    std::size_t position_of(std::size_t place) const;
    bool has_confirmed_passes(const NodeServices& node) const;
    void send_pass_frames(const Timestamp& now, NodeServices& node);
    void on_pass_frame(const PassFrame& frame, const Reception& reception,
                       const NodeServices& node);
    void send_reports(const Timestamp& now, NodeServices& node);
    GroupReport next_report(const NodeSettings& settings) const;
    void on_report(const GroupReport& report, const Reception& reception, NodeServices& node);
    GroupOutcome measure(const Peer& peer, const GroupReport& report, const Timestamp& report_time,
                         const Policy& policy) const;

    GroupTimetable timetable_;
    std::uint64_t round_;
    /// These are places in the roster.
    std::size_t own_place_;
    std::size_t opener_place_;
    /// The timetable counts from this time.
    Timestamp origin_;
    bool origin_is_fixed_ = false;

    /// The peers are in the order of the roster, and this node's own place stays empty.
    std::vector<Peer> peers_;
    std::map<NodeId, std::size_t> places_;
    std::vector<Transmission> sent_;
    std::optional<NonceDigest> sent_digest_;
    /// These are the places of the peers that were heard in both passes.
    std::vector<std::size_t> heard_twice_;
    std::size_t peers_reported_ = 0;
    std::size_t peers_measured_ = 0;
};

}  // namespace securend::protocol
