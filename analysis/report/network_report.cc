// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/report/network_report.h"

#include "calibration/rates.h"
#include "common/quantity_text.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::report {
namespace {

using results::LinkState;
using results::NeighborGraph;

constexpr const char* kLinkColour = "#009E73";
constexpr const char* kRelayColour = "#9B4F96";

plot::Map ground_of(const NeighborGraph& graph, std::string title) {
    const std::vector<scenario::Node>& nodes = graph.scenario().nodes;
    plot::Map map{.title = std::move(title),
                  .diamond_colour = kRelayColour,
                  .has_scale = std::ranges::all_of(nodes, &scenario::Node::has_position)};
    for (const scenario::Position& place_m : graph.places_m()) {
        const bool is_node = map.points.size() < nodes.size();
        map.points.push_back(
            {place_m[0], place_m[1], is_node ? nodes[map.points.size()].name : "", !is_node});
    }
    return map;
}

void add_lines(const NeighborGraph& graph, plot::Map::Lines lines, const auto& takes,
               plot::Map& map) {
    for (const NeighborGraph::Edge& edge : graph.edges()) {
        if (takes(edge)) {
            lines.ends.emplace_back(edge.one, edge.other);
        }
    }
    lines.label = fmt::format("{} {}", lines.ends.size(), lines.label);
    map.lines.push_back(std::move(lines));
}

void add_true_map(const NeighborGraph& graph, Page& page) {
    const scenario::Scenario& scenario = graph.scenario();
    plot::Map map = ground_of(
        graph, scenario.is_virtual() ? "True neighbors" : "Neighbors, as the scenario states");
    add_lines(graph, {"within R", kLinkColour, 1.4}, std::mem_fn(&NeighborGraph::Edge::is_true),
              map);
    plot::Map::Lines tunnels{"relay", kRelayColour, 2.5, "2 3"};
    std::string relays;
    std::size_t end = scenario.nodes.size();
    for (const scenario::Relay& relay : scenario.relays) {
        if (relay.enabled && end < map.points.size()) {
            map.points[end].label = relay.end_name(0);
            map.points[end + 1].label = relay.end_name(1);
            tunnels.ends.emplace_back(end, end + 1);
            end += 2;
            relays += fmt::format(" The relay {} adds {}.", relay.name,
                                  format_duration(1e-9 * relay.delay_ns));
        }
    }
    if (!tunnels.ends.empty()) {
        map.lines.push_back(tunnels);
    }
    page.figure(map, fmt::format("In round {}, these pairs had a direct link and were at most "
                                 "R = {:g} m apart.{}",
                                 graph.round(), scenario.protocol.range_m, relays));
}

void add_found_map(const std::string& protocol, const NeighborGraph& graph, Page& page) {
    plot::Map map = ground_of(graph, "Found by " + protocol);
    const auto add = [&](LinkState state, plot::Map::Lines lines) {
        add_lines(
            graph, std::move(lines),
            [&](const NeighborGraph::Edge& edge) { return edge.state == state; }, map);
    };
    if (graph.count(LinkState::beyond_range) > 0) {
        add(LinkState::beyond_range, {"direct, beyond R", "#999", 0.8, "2 2"});
    }
    add(LinkState::found, {"found", kLinkColour, 1.4});
    add(LinkState::missing, {"missing", "#0072B2", 2.0, "7 4"});
    add(LinkState::false_link, {"false", "#D55E00", 2.5});
    page.figure(map, fmt::format("Each pair is shown by its latest decision, up to round {}.",
                                 graph.round()));
}

}  // namespace

void add_network(const results::NeighborGraphs& graphs, Page& page) {
    if (graphs.empty()) {
        return;
    }
    page.heading("Map");
    add_true_map(
        std::ranges::max_element(graphs, {}, [](const auto& named) { return named.second.round(); })
            ->second,
        page);
    std::vector<Cells> rows{{"protocol", "round", "links found", "missing", "false",
                             "pairs with a route", "shortest routes through a wormhole"}};
    for (const auto& [protocol, graph] : graphs) {
        add_found_map(protocol, graph, page);
        const results::Routes routes = graph.routes();
        Cells& row = rows.emplace_back(Cells{protocol, std::to_string(graph.round())});
        for (const std::size_t count :
             {graph.count(LinkState::found), graph.count(LinkState::missing),
              graph.count(LinkState::false_link), routes.connected_pairs}) {
            row.push_back(std::to_string(count));
        }
        row.push_back(
            routes.connected_pairs > 0 ? calibration::percent(routes.share_through_wormhole) : "–");
    }
    page.table(rows);
}

}  // namespace securend::report
