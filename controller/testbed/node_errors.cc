// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/testbed/node_errors.h"

namespace securend::controller {
namespace {

void add_time_errors(const scenario::Node& node, std::optional<protocol::RadioDelays>& delays) {
    if (delays) {
        // A node whose clock is ahead sends sooner than it says, and stamps what it hears later.
        const double ahead_s = node.errors ? node.errors->clock_ns * 1e-9 : 0.0;
        const double early_s = node.insider ? node.insider->early_ns * 1e-9 : 0.0;
        delays->transmit_s += ahead_s + early_s;
        delays->receive_s -= ahead_s;
    }
}

}  // namespace

scenario::Position stated_position(const scenario::Node& node, double elapsed_s) {
    const scenario::NodeErrors errors = node.errors.value_or(scenario::NodeErrors{});
    scenario::Position fix_m = node.position_at(elapsed_s - errors.location_age_s);
    for (std::size_t axis = 0; axis < fix_m.size(); ++axis) {
        fix_m[axis] += errors.location_m[axis];
    }
    return node.insider ? node.insider->claims_position_m.value_or(fix_m) : fix_m;
}

std::vector<protocol::NodeSettings> with_errors(std::vector<protocol::NodeSettings> nodes,
                                                const scenario::Scenario& scenario,
                                                double elapsed_s) {
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        const scenario::Node& node = scenario.nodes[i];
        protocol::NodeSettings& settings = nodes[i];
        if (!node.uses_fixes()) {
            settings.location = stated_position(node, elapsed_s);
            settings.location_error_m = node.position_error_m;
            protocol::round_for_signing(*settings.location, settings.location_error_m);
        }
        if (node.protocol) {
            settings.policy.kind = protocol::find_kind(*node.protocol);
        }
        add_time_errors(node, settings.delays);
        for (std::size_t hop = 0; settings.hopping && hop < settings.hopping->hops.size(); ++hop) {
            add_time_errors(node, settings.hopping->hops[hop].delays);
        }
    }
    return nodes;
}

}  // namespace securend::controller
