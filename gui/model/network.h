// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gui/model/tables.h"
#include "results/run-folder/neighbor_graph.h"

namespace securend::gui {

/// Gives each protocol's graph at the cursor. A protocol that has not run since the last change of
/// the setting has none, so that all the graphs have the same truth.
results::NeighborGraphs graphs_at_cursor(const Session& session);

/// The table has a row for each graph, in their order.
Table network_table(const results::NeighborGraphs& graphs);

}  // namespace securend::gui
