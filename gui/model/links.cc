// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/links.h"

#include "controller/testbed/node_errors.h"
#include "gui/model/toml_edits.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::gui {
namespace {

using scenario::Link;
using scenario::Scenario;

const Link* link_between(const Scenario& setting, std::size_t from, std::size_t to) {
    const std::string& sender = setting.nodes[from].name;
    const std::string& receiver = setting.nodes[to].name;
    const auto found = std::ranges::find_if(setting.air.links, [&](const Link& link) {
        return (link.from == sender && link.to == receiver) ||
               (link.both_ways && link.from == receiver && link.to == sender);
    });
    return found == setting.air.links.end() ? nullptr : &*found;
}

std::string inline_table(const Link& link) {
    return fmt::format("{{ from = {}, to = {}, both_ways = {}, up = {}, nlos_m = {}{} }}",
                       toml_string(link.from), toml_string(link.to), link.both_ways, link.up,
                       link.nlos_m,
                       link.taps_file ? ", taps_file = " + toml_string(*link.taps_file) : "");
}

}  // namespace

protocol::Policy policy_of(const Scenario& setting, std::size_t node) {
    protocol::Policy policy = setting.policy();
    policy.kind = protocol::find_kind(setting.protocol_of(setting.nodes[node]));
    return policy;
}

bool is_blocked(const Scenario& setting, std::size_t from, std::size_t to) {
    const Link* link = link_between(setting, from, to);
    return setting.is_virtual() && link != nullptr && !link->up;
}

double claimed_distance_m(const Scenario& setting, Pair pair, double air_s) {
    return protocol::distance_between(
        controller::stated_position(setting.nodes[pair.verifier], air_s),
        controller::stated_position(setting.nodes[pair.peer], air_s));
}

protocol::Band widened_band(const Scenario& setting, Pair pair, double air_s) {
    protocol::Policy policy = policy_of(setting, pair.verifier);
    if (policy.kind->signs_location) {
        policy.tolerance_m += setting.nodes[pair.verifier].position_error_m +
                              setting.nodes[pair.peer].position_error_m;
    }
    return policy.kind->accepted_band(policy, claimed_distance_m(setting, pair, air_s));
}

std::vector<scenario::Setting> settings_to_block(const Scenario& setting, Pair pair, bool blocked) {
    const Link* out = link_between(setting, pair.verifier, pair.peer);
    const Link* back = link_between(setting, pair.peer, pair.verifier);
    std::vector<scenario::Setting> settings;
    if (out == nullptr || back == nullptr) {
        // A setting can replace a list, but not add to it.
        Link added{setting.nodes[pair.verifier].name, setting.nodes[pair.peer].name, out == back,
                   !blocked};
        if (out != nullptr) {
            std::swap(added.from, added.to);
        }
        std::string list;
        for (const Link& link : setting.air.links) {
            list += inline_table(link) + ", ";
        }
        settings.push_back({"air.link", "[" + list + inline_table(added) + "]"});
    }
    for (std::size_t i = 0; i < setting.air.links.size(); ++i) {
        if (&setting.air.links[i] == out || &setting.air.links[i] == back) {
            settings.push_back({fmt::format("air.link.{}.up", i), blocked ? "false" : "true"});
        }
    }
    return settings;
}

}  // namespace securend::gui
