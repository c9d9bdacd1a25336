// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/exchanges.h"

namespace securend::audit {

/// This is what one node did and heard in one group round, from its NDstart to its next.
struct GroupPart {
    /// A node has one event for each pass. Either may be missing.
    using Passes = std::array<const Event*, 2>;

    Passes sent{};
    /// These are the first frames that came in time under each peer's name.
    std::map<Id, Passes> heard;
    /// These are the same for the peers that were heard in both passes, by their digests.
    std::map<Digest, Passes> heard_twice;
    /// Each digest in the node's reports leads to the Bcast of that report.
    std::map<Digest, const Event*> reported;
};

/// This class sorts a history's events into the nodes' parts in group rounds, and rebuilds each
/// pair's two ranges from them.
class GroupRounds {
public:
    explicit GroupRounds(const History& history);

    /// Returns the part that an event's node was in when it was logged, which may be an empty one.
    const GroupPart& part_at(const Event& event) const;

    /// Says what is untrue in a correct node's report, or returns null.
    const char* untruth_in_report(const Event& sent, std::vector<const Event*>& witnesses) const;

    /// Adds the two exchanges that follow from the verifier's NDstart.
    void add_exchanges(const Event& start, Verification& verification) const;

private:
    void sort_arrivals(const Event& start, const std::vector<const Event*>& arrivals,
                       GroupPart& part) const;
    const GroupPart& part_of_peer(const Event& start, Id peer) const;

    const History& history_;
    /// The parts are by node and NDstart.
    std::map<std::pair<Id, const Event*>, GroupPart> parts_;
    /// A round has several NDstart events for each node if its decisions are averages.
    std::map<std::pair<Id, std::uint64_t>, std::vector<const Event*>> starts_;
    GroupPart empty_part_;
};

}  // namespace securend::audit
