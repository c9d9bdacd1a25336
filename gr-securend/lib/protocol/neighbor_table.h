// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/decision.h"

#include <map>

namespace securend::protocol {

struct Neighbor {
    std::string name;
    double distance_m = 0.0;
    /// Challenge-response shows that the neighbor hears this node too. A beacon does not.
    bool both_ways = false;
    Timestamp expires;
};

/// The table lists the peers that a node has accepted lately. Only time removes an entry. If a
/// reject did, a relay could evict a true neighbor.
class NeighborTable {
public:
    void note(const Decision& decision, double lifetime_s);
    void clear() { entries_.clear(); }

    /// Returns the entries that have not expired, in the order of their names.
    std::vector<Neighbor> at(const Timestamp& now) const;

private:
    std::map<std::string, Neighbor> entries_;
};

}  // namespace securend::protocol
