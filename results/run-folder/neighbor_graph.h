// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "results/run-folder/run_reader.h"

namespace securend::results {

/// How a link that a protocol found, or did not find, compares with the truth. The worse ones come
/// later.
enum class LinkState {
    /// The two are not neighbors, and were not accepted.
    none,
    /// The two are more than R apart, and were accepted over a direct link. That is no fault.
    beyond_range,
    /// The two are neighbors, and were accepted.
    found,
    /// The two are neighbors, and were not accepted.
    missing,
    /// The two are not neighbors, and were accepted through a relay or over a link that is down.
    false_link,
};

std::string_view name_of(LinkState state);

/// Counts the routes with the fewest hops over the accepted links.
struct Routes {
    /// This many ordered pairs of nodes have a route at all.
    std::size_t connected_pairs = 0;
    /// This share of their traffic crosses a false link, if each pair spreads its traffic evenly
    /// over its shortest routes.
    double share_through_wormhole = 0.0;
};

/// The network as one protocol has found it, by the latest decision of each ordered pair.
class NeighborGraph {
public:
    /// The link between two nodes takes the worse state of its two directions.
    struct Edge {
        std::size_t one = 0;
        std::size_t other = 0;
        LinkState state = LinkState::none;
        bool is_true = false;
    };

    /// The decisions must come in the order in which they were made.
    void add(std::shared_ptr<const MappedStage> stage, std::uint64_t round,
             const Geometry& geometry, bool accepted);

    /// These three describe the moment of the latest decision, and need one.
    const scenario::Scenario& scenario() const { return stage_->scenario; }
    std::uint64_t round() const { return round_; }
    scenario::Position position_of(std::size_t node) const {
        return scenario().nodes[node].position_at(air_s_);
    }

    /// Gives where to draw the nodes, and then the two ends of each relay that is on. If a node has
    /// no position, the nodes go on a circle and the relays are left out.
    std::vector<scenario::Position> places_m() const;

    /// Each direction leads from a verifier to a peer. Those in the state `none` are left out.
    const std::map<Pair, LinkState>& directions() const { return directions_; }
    std::vector<Edge> edges() const;
    std::size_t count(LinkState state) const;
    Routes routes() const;

private:
    std::shared_ptr<const MappedStage> stage_;
    std::uint64_t round_ = 0;
    double air_s_ = 0.0;
    std::map<Pair, LinkState> directions_;
};

/// A run has a graph for each protocol that its stages name.
using NeighborGraphs = std::map<std::string, NeighborGraph>;

void add_to(NeighborGraphs& graphs, const StoredDecision& stored);
NeighborGraphs read_graphs(RunReader& reader);

/// Both formats hold one directed graph, with an edge for each protocol, verifier and peer.
std::string to_graphml(const NeighborGraphs& graphs);
std::string to_dot(const NeighborGraphs& graphs);

}  // namespace securend::results
