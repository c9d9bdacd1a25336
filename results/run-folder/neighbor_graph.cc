// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/neighbor_graph.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::results {
namespace {

LinkState link_state_of(const Geometry& geometry, bool accepted) {
    if (geometry.are_neighbors) {
        return accepted ? LinkState::found : LinkState::missing;
    }
    if (!accepted) {
        return LinkState::none;
    }
    return !geometry.link_up || geometry.relayed.value_or(false) ? LinkState::false_link
                                                                 : LinkState::beyond_range;
}

}  // namespace

std::string_view name_of(LinkState state) {
    constexpr std::array kNames{"none", "beyond-range", "found", "missing", "false"};
    return kNames.at(static_cast<std::size_t>(state));
}

void NeighborGraph::add(std::shared_ptr<const MappedStage> stage, std::uint64_t round,
                        const Geometry& geometry, bool accepted) {
    stage_ = std::move(stage);
    round_ = round;
    air_s_ = geometry.air_s;
    if (const LinkState state = link_state_of(geometry, accepted); state == LinkState::none) {
        directions_.erase(geometry.pair);
    } else {
        directions_[geometry.pair] = state;
    }
}

std::vector<scenario::Position> NeighborGraph::places_m() const {
    const std::vector<scenario::Node>& nodes = scenario().nodes;
    const bool are_placed = std::ranges::all_of(nodes, &scenario::Node::has_position);
    std::vector<scenario::Position> places;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        const double angle_rad =
            2 * std::numbers::pi * static_cast<double>(i) / static_cast<double>(nodes.size());
        places.push_back(are_placed
                             ? position_of(i)
                             : scenario::Position{-std::cos(angle_rad), std::sin(angle_rad), 0.0});
    }
    for (const scenario::Relay& relay : scenario().relays) {
        if (are_placed && relay.enabled) {
            places.insert(places.end(), {relay.ends[0].position_m, relay.ends[1].position_m});
        }
    }
    return places;
}

std::vector<NeighborGraph::Edge> NeighborGraph::edges() const {
    std::map<std::pair<std::size_t, std::size_t>, Edge> by_ends;
    for (const auto& [pair, state] : directions_) {
        const auto [one, other] = std::minmax(pair.verifier, pair.peer);
        Edge& edge = by_ends.try_emplace({one, other}, Edge{one, other}).first->second;
        edge.state = std::max(edge.state, state);
        edge.is_true = edge.is_true || state == LinkState::found || state == LinkState::missing;
    }
    std::vector<Edge> all;
    all.reserve(by_ends.size());
    for (const auto& [ends, edge] : by_ends) {
        all.push_back(edge);
    }
    // The faults come last, so that a drawing has them on top.
    std::ranges::sort(all, {},
                      [](const Edge& edge) { return std::tie(edge.state, edge.one, edge.other); });
    return all;
}

std::size_t NeighborGraph::count(LinkState state) const {
    return static_cast<std::size_t>(std::ranges::count(edges(), state, &Edge::state));
}

NeighborGraphs read_graphs(RunReader& reader) {
    NeighborGraphs graphs;
    reader.for_each_decision([&](const StoredDecision& stored) { add_to(graphs, stored); });
    return graphs;
}

void add_to(NeighborGraphs& graphs, const StoredDecision& stored) {
    graphs[stored.stage->scenario.protocol.kind].add(
        stored.stage, stored.decision.round, stored.geometry,
        stored.decision.verdict == protocol::Verdict::accept);
}

Routes NeighborGraph::routes() const {
    struct Reached {
        std::size_t hops = 0;
        /// These count the shortest routes from the source, and those without a false link.
        double routes = 0.0;
        double honest_routes = 0.0;
    };
    const std::size_t nodes = stage_ ? scenario().nodes.size() : 0;
    std::vector<std::vector<std::pair<std::size_t, bool>>> next_hops(nodes);
    for (const auto& [pair, state] : directions_) {
        if (state != LinkState::missing) {
            next_hops[pair.verifier].emplace_back(pair.peer, state != LinkState::false_link);
        }
    }
    Routes result;
    for (std::size_t source = 0; source < nodes; ++source) {
        std::vector<Reached> reached(nodes);
        reached[source] = {0, 1.0, 1.0};
        std::vector<std::size_t> queue{source};
        for (std::size_t i = 0; i < queue.size(); ++i) {
            const Reached from = reached[queue[i]];
            result.share_through_wormhole += 1.0 - from.honest_routes / from.routes;
            for (const auto& [node, is_honest] : next_hops[queue[i]]) {
                Reached& to = reached[node];
                if (to.routes == 0.0) {
                    to.hops = from.hops + 1;
                    queue.push_back(node);
                }
                if (to.hops == from.hops + 1) {
                    to.routes += from.routes;
                    to.honest_routes += is_honest ? from.honest_routes : 0.0;
                }
            }
        }
        result.connected_pairs += queue.size() - 1;
    }
    result.share_through_wormhole /= std::max(1.0, static_cast<double>(result.connected_pairs));
    return result;
}

}  // namespace securend::results
