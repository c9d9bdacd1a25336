// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/network.h"

#include "calibration/rates.h"

#include <algorithm>

namespace securend::gui {

results::NeighborGraphs graphs_at_cursor(const Session& session) {
    results::NeighborGraphs graphs;
    if (!session.cursor()) {
        return graphs;
    }
    const History& history = session.history();
    const std::size_t world = history.at(*session.cursor()).stage->world;
    // A protocol's last round may be under way, and comparing puts the one before this far back.
    const std::uint64_t rounds_back = protocol::kind_names().size();
    std::map<std::string, std::uint64_t> last_rounds;
    std::vector<const Entry*> newest_first;
    for (History::Id next = *session.cursor() + 1; next > history.first_id(); --next) {
        const Entry& entry = history.at(next - 1);
        if (entry.stage->world != world) {
            break;
        }
        const auto last = last_rounds.try_emplace(entry.setting().protocol.kind, entry.round).first;
        if (entry.round + rounds_back >= last->second) {
            newest_first.push_back(&entry);
        }
    }
    std::for_each(newest_first.rbegin(), newest_first.rend(), [&](const Entry* entry) {
        graphs[entry->setting().protocol.kind].add(entry->stage, entry->round, entry->geometry,
                                                   entry->is_accept());
    });
    return graphs;
}

Table network_table(const results::NeighborGraphs& graphs) {
    using enum results::LinkState;
    std::vector<Table::Row> rows;
    for (const auto& [protocol, graph] : graphs) {
        const results::Routes routes = graph.routes();
        const std::size_t false_links = graph.count(false_link);
        rows.push_back(
            {{protocol, std::to_string(graph.round()), std::to_string(graph.count(found)),
              std::to_string(graph.count(missing)), std::to_string(false_links),
              routes.connected_pairs > 0 ? calibration::percent(routes.share_through_wormhole)
                                         : "no routes"},
             false_links > 0 ? std::optional(Mark::fooled) : std::nullopt});
    }
    return table_of({"Protocol", "Round", "Links found", "Missing", "False",
                     "Shortest routes through a wormhole"},
                    "<>>>>>", 0, std::move(rows));
}

}  // namespace securend::gui
