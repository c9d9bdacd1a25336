// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/truth.h"

#include "gui/model/toml_edits.h"
#include "phy/samples.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::gui {
namespace {

using protocol::distance_between;
using protocol::kSpeedOfLight_m_s;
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

double direct_length_m(const Scenario& setting, std::size_t from, std::size_t to) {
    const Link* link = link_between(setting, from, to);
    return scenario::stated_flight_s(setting, setting.nodes[from], setting.nodes[to]) *
               setting.policy().propagation_speed_m_s +
           (link != nullptr ? link->nlos_m : 0.0);
}

/// The direct way first, then the way through each relay that joins the two.
std::vector<double> way_lengths_m(const Scenario& setting, std::size_t from, std::size_t to) {
    const scenario::Node& sender = setting.nodes[from];
    const scenario::Node& receiver = setting.nodes[to];
    const double factor = setting.protocol.velocity_factor;
    std::vector<double> lengths_m{direct_length_m(setting, from, to)};
    for (const scenario::Relay& relay : setting.relays) {
        for (std::size_t end = 0; relay.enabled && end < (relay.one_way ? 1 : 2); ++end) {
            const scenario::RelayEnd& entry = relay.ends[end];
            const scenario::RelayEnd& exit = relay.ends[1 - end];
            if (std::ranges::count(entry.reaches, sender.name) > 0 &&
                std::ranges::count(exit.reaches, receiver.name) > 0) {
                lengths_m.push_back(distance_between(sender.position_m, entry.position_m) +
                                    distance_between(entry.position_m, exit.position_m) * factor /
                                        setting.air.adversary_velocity_factor +
                                    relay.delay_ns * 1e-9 * factor * kSpeedOfLight_m_s +
                                    distance_between(exit.position_m, receiver.position_m));
            }
        }
    }
    return lengths_m;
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

std::optional<double> stated_distance_m(const Scenario& setting, Pair pair) {
    const scenario::Node& verifier = setting.nodes[pair.verifier];
    const scenario::Node& peer = setting.nodes[pair.peer];
    return verifier.has_position && peer.has_position
               ? std::optional(distance_between(verifier.position_m, peer.position_m))
               : std::nullopt;
}

protocol::Band widened_band(const Scenario& setting, Pair pair) {
    protocol::Policy policy = policy_of(setting, pair.verifier);
    if (policy.kind->signs_location) {
        policy.tolerance_m += setting.nodes[pair.verifier].position_error_m +
                              setting.nodes[pair.peer].position_error_m;
    }
    return policy.kind->accepted_band(policy, stated_distance_m(setting, pair).value_or(0.0));
}

bool came_through_relay(const Scenario& setting, Pair pair, double distance_m) {
    if (!setting.is_virtual() || std::ranges::none_of(setting.relays, &scenario::Relay::enabled)) {
        return false;
    }
    const bool both_ways = setting.policy().kind->exchange != protocol::Exchange::beacon;
    if (is_blocked(setting, pair.peer, pair.verifier) ||
        (both_ways && is_blocked(setting, pair.verifier, pair.peer))) {
        return true;
    }
    // A direct way may still be too weak to hear, so the way nearest to the measurement counts.
    // One within a chip of the direct way cannot be told from it.
    const double chip_m = phy::kSamplesPerChip * setting.protocol.velocity_factor *
                          kSpeedOfLight_m_s / setting.radio.sample_rate_hz;
    const std::vector<double> back_m = way_lengths_m(setting, pair.peer, pair.verifier);
    const std::vector<double> out_m = way_lengths_m(setting, pair.verifier, pair.peer);
    const auto reading_m = [&](double out, double back) {
        return both_ways ? (out + back) / 2 : back;
    };
    const double direct_m = reading_m(out_m.front(), back_m.front());
    return std::ranges::any_of(back_m, [&](double back) {
        return std::ranges::any_of(out_m, [&](double out) {
            const double relayed_m = reading_m(out, back);
            return std::abs(relayed_m - direct_m) > chip_m &&
                   std::abs(distance_m - relayed_m) < std::abs(distance_m - direct_m);
        });
    });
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
