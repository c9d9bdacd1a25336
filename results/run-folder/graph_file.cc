// SPDX-License-Identifier: GPL-3.0-or-later
// This file writes neighbor graphs for other programs, such as NetworkX, Gephi and Graphviz.
#include "results/run-folder/neighbor_graph.h"

#include <fmt/core.h>

namespace securend::results {
namespace {

/// Both formats take XML's character references. Neither has a way to hold a control character.
std::string with_references(std::string_view text) {
    std::string result;
    for (const char letter : text) {
        if (std::string_view("<>&\"'\\").find(letter) != std::string_view::npos) {
            result += fmt::format("&#{};", static_cast<int>(letter));
        } else {
            result += static_cast<unsigned char>(letter) < 0x20 ? ' ' : letter;
        }
    }
    return result;
}

/// The nodes are placed as in the graph that was decided last.
void for_each_node(const NeighborGraphs& graphs, const auto& visit) {
    const NeighborGraph* last = nullptr;
    for (const auto& [protocol, graph] : graphs) {
        last = last == nullptr || graph.round() > last->round() ? &graph : last;
    }
    for (std::size_t i = 0; last != nullptr && i < last->scenario().nodes.size(); ++i) {
        const scenario::Node& node = last->scenario().nodes[i];
        visit(with_references(node.name),
              node.has_position ? std::optional(last->position_of(i)) : std::nullopt);
    }
}

void for_each_direction(const NeighborGraphs& graphs, const auto& visit) {
    for (const auto& [protocol, graph] : graphs) {
        const std::vector<scenario::Node>& nodes = graph.scenario().nodes;
        for (const auto& [pair, state] : graph.directions()) {
            visit(with_references(nodes[pair.verifier].name),
                  with_references(nodes[pair.peer].name), protocol, state);
        }
    }
}

}  // namespace

std::string to_graphml(const NeighborGraphs& graphs) {
    std::string text = R"(<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="x" for="node" attr.name="x_m" attr.type="double"/>
  <key id="y" for="node" attr.name="y_m" attr.type="double"/>
  <key id="z" for="node" attr.name="z_m" attr.type="double"/>
  <key id="protocol" for="edge" attr.name="protocol" attr.type="string"/>
  <key id="state" for="edge" attr.name="state" attr.type="string"/>
  <key id="accepted" for="edge" attr.name="accepted" attr.type="boolean"/>
  <graph id="neighbors" edgedefault="directed">
)";
    const auto data = [](const char* key, const auto& value) {
        return fmt::format(R"(<data key="{}">{}</data>)", key, value);
    };
    for_each_node(graphs, [&](const std::string& name, const auto& at_m) {
        text += fmt::format(
            "    <node id=\"{}\">{}</node>\n", name,
            at_m ? data("x", (*at_m)[0]) + data("y", (*at_m)[1]) + data("z", (*at_m)[2]) : "");
    });
    for_each_direction(graphs, [&](const std::string& verifier, const std::string& peer,
                                   const std::string& protocol, LinkState state) {
        text += fmt::format("    <edge source=\"{}\" target=\"{}\">{}{}{}</edge>\n", verifier, peer,
                            data("protocol", protocol), data("state", name_of(state)),
                            data("accepted", state != LinkState::missing));
    });
    return text + "  </graph>\n</graphml>\n";
}

std::string to_dot(const NeighborGraphs& graphs) {
    std::string text = "digraph neighbors {\n";
    for_each_node(graphs, [&](const std::string& name, const auto& at_m) {
        text += fmt::format("  \"{}\"{};\n", name,
                            at_m ? fmt::format(" [pos=\"{},{}!\"]", (*at_m)[0], (*at_m)[1]) : "");
    });
    for_each_direction(graphs, [&](const std::string& verifier, const std::string& peer,
                                   const std::string& protocol, LinkState state) {
        text += fmt::format("  \"{}\" -> \"{}\" [protocol=\"{}\", state=\"{}\"{}];\n", verifier,
                            peer, protocol, name_of(state),
                            state == LinkState::false_link ? ", color=red"
                            : state == LinkState::missing  ? ", style=dashed"
                                                           : "");
    });
    return text + "}\n";
}

}  // namespace securend::results
