// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/neighbor_table.h"

namespace securend::protocol {

void NeighborTable::note(const Decision& decision, double lifetime_s) {
    if (decision.verdict == Verdict::accept) {
        entries_[decision.peer] = {decision.peer, *decision.distance_m,
                                   decision.declarations.size() > 1,
                                   decision.declarations.front().time + lifetime_s};
    }
}

std::vector<Neighbor> NeighborTable::at(const Timestamp& now) const {
    std::vector<Neighbor> current;
    for (const auto& [name, neighbor] : entries_) {
        if (now < neighbor.expires) {
            current.push_back(neighbor);
        }
    }
    return current;
}

}  // namespace securend::protocol
