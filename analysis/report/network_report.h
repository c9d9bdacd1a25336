// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/report/page.h"
#include "results/run-folder/neighbor_graph.h"

namespace securend::report {

/// Draws the true neighbor graph with the relays, and beside it the one that each protocol found.
void add_network(const results::NeighborGraphs& graphs, Page& page);

}  // namespace securend::report
