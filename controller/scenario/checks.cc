// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/checks.h"

#include "blocks/radio_limits.h"
#include "common/suggest.h"
#include "controller/scenario/device_checks.h"
#include "controller/scenario/hop_checks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace securend::scenario {
namespace {

constexpr std::size_t kMostNodes = 256;
constexpr std::size_t kLongestNameBytes = 64;

using Names = std::vector<std::string>;

void check_known(const Scenario& scenario, const std::string& key, const std::string& name,
                 const Names& known) {
    if (std::ranges::find(known, name) == known.end()) {
        throw scenario.origin.error(
            key, fmt::format("there is no node '{}'; {}", name, suggestion(name, known)));
    }
}

void check_names(const Scenario& scenario) {
    std::set<std::string> taken;
    const auto take = [&](const std::string& key, const std::string& name) {
        if (!taken.insert(name).second) {
            throw scenario.origin.error(key, fmt::format("duplicate name '{}'", name));
        }
    };
    const auto check_each = [&](const char* list, const auto& owners) {
        for (std::size_t i = 0; i < owners.size(); ++i) {
            const std::string key = fmt::format("{}.{}.name", list, i);
            if (const auto fault = fault_in_name(owners[i].name)) {
                throw scenario.origin.error(key, *fault);
            }
            take(key, owners[i].name);
        }
    };
    check_each("node", scenario.nodes);
    check_each("relay", scenario.relays);
    for (std::size_t i = 0; i < 2 * scenario.relays.size(); ++i) {
        take(fmt::format("relay.{}.name", i / 2), scenario.relays[i / 2].end_name(i % 2));
    }
}

void check_nodes(const Scenario& scenario) {
    const std::vector<Node>& nodes = scenario.nodes;
    if (nodes.size() < 2 || nodes.size() > kMostNodes) {
        throw scenario.origin.error(
            "node",
            fmt::format("a scenario needs from 2 to {} nodes, not {}", kMostNodes, nodes.size()));
    }
    const bool beacons = scenario.policy().kind->exchange == protocol::Exchange::beacon;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        const Node& node = nodes[i];
        const std::string key = fmt::format("node.{}", i);
        const Node& first = *std::ranges::find_if(nodes, [&](const Node& other) {
            return &other == &node ||
                   (node.has_position && other.has_position && other.position_m == node.position_m);
        });
        if (&first != &node) {
            throw scenario.origin.error(
                key + ".position_m",
                fmt::format("{} is in the same place as {}", node.name, first.name));
        }
        if (beacons && node.device.reference() == air::ClockKind::free) {
            throw scenario.origin.error(
                "protocol.kind",
                fmt::format("{} needs synchronised clocks, and that of {} runs free; give every "
                            "node clock = \"shared\" or \"gpsdo\", or use cr-t or cr-tl",
                            scenario.protocol.kind, node.name));
        }
        if (node.protocol &&
            protocol::find_kind(*node.protocol)->exchange != scenario.policy().kind->exchange) {
            throw scenario.origin.error(
                key + ".protocol", fmt::format("{} and {} exchange different frames, and cannot "
                                               "share a run",
                                               *node.protocol, scenario.protocol.kind));
        }
        if (std::ranges::any_of(node.velocity_m_s(), [](double v) { return std::abs(v) > 1e4; })) {
            throw scenario.origin.error(key + ".virtual.velocity_m_s",
                                        "'velocity_m_s' must be within 10000 on each axis");
        }
        // An agent has its own keys.
        if (node.device.host.empty() &&
            node.key_file.has_value() != scenario.trusted_keys.has_value()) {
            throw scenario.origin.error(
                key + ".key_file",
                "give 'trusted_keys' and a 'key_file' for every node, or neither");
        }
    }
}

bool can_chain(const Relay& relay) {
    return relay.kind == RelayKind::analog && !relay.attack;
}

/// The nodes, and the ends of the other relays with which this one can form a chain.
Names reachable_by(const Scenario& scenario, const Relay& relay, Names names) {
    for (const Relay& other : scenario.relays) {
        if (&other != &relay && can_chain(relay) && can_chain(other)) {
            names.insert(names.end(), {other.end_name(0), other.end_name(1)});
        }
    }
    return names;
}

void check_attack(const Scenario& scenario, std::size_t index) {
    const Relay& relay = scenario.relays[index];
    const std::string key = fmt::format("relay.{}.attack", index);
    if (relay.kind != RelayKind::analog || !scenario.is_virtual() || relay.delay_ns < 0.0) {
        throw scenario.origin.error(
            key, "'attack' needs virtual radios, kind = \"analog\" and a 'delay_ns' of 0 or more");
    }
    const Names types = protocol::type_names();
    for (const std::string& type : relay.attack->frames) {
        if (std::ranges::find(types, type) == types.end()) {
            throw scenario.origin.error(
                key + ".frames",
                fmt::format("there is no frame '{}'; {}", type, suggestion(type, types)));
        }
    }
}

void check_relay(const Scenario& scenario, std::size_t index, const Names& nodes) {
    const Relay& relay = scenario.relays[index];
    const auto refuse = [&](const std::string& key, const std::string& cause) {
        return scenario.origin.error(fmt::format("relay.{}.{}", index, key), cause);
    };
    if (relay.ends.size() != 2) {
        throw refuse("ends", fmt::format("a relay has two ends, not {}", relay.ends.size()));
    }
    const bool analog = relay.kind == RelayKind::analog;
    if (!analog && (relay.gain_db != 0.0 || relay.carrier_shift_hz != 0.0)) {
        throw refuse("kind", "only an analog relay takes 'gain_db' and 'carrier_shift_hz'");
    }
    if (relay.attack) {
        check_attack(scenario, index);
    }
    const Names reachable = reachable_by(scenario, relay, nodes);
    for (std::size_t i = 0; i < 2; ++i) {
        const RelayEnd& end = relay.ends[i];
        const std::string key = fmt::format("ends.{}", i);
        if (analog && !(end.device == Device{})) {
            throw refuse(key, "an analog relay has no radios; did you mean kind = \"sdr\"?");
        }
        if (end.device.simulated && end.device.simulated->velocity_m_s) {
            throw refuse(key + ".virtual.velocity_m_s", "only nodes can move");
        }
        if (end.reaches.empty() && scenario.is_virtual()) {
            throw refuse(key + ".reaches", "'reaches' must name the nodes that this end can hear");
        }
        for (const std::string& name : end.reaches) {
            check_known(scenario, fmt::format("relay.{}.{}.reaches", index, key), name, reachable);
        }
    }
}

void check_links(const Scenario& scenario, const Names& nodes) {
    std::set<std::pair<std::string, std::string>> listed;
    for (std::size_t i = 0; i < scenario.air.links.size(); ++i) {
        const Link& link = scenario.air.links[i];
        const std::string key = fmt::format("air.link.{}", i);
        check_known(scenario, key + ".from", link.from, nodes);
        check_known(scenario, key + ".to", link.to, nodes);
        if (link.from == link.to) {
            throw scenario.origin.error(key + ".to", "a link joins two different nodes");
        }
        if (!listed.emplace(link.from, link.to).second ||
            (link.both_ways && !listed.emplace(link.to, link.from).second)) {
            throw scenario.origin.error(
                key, fmt::format("duplicate link between {} and {}; to list each direction, set "
                                 "both_ways = false in both",
                                 link.from, link.to));
        }
    }
}

void check_room(const Scenario& scenario) {
    if (!scenario.air.room) {
        return;
    }
    if (!scenario.is_virtual()) {
        throw scenario.origin.error("air.room", "is for virtual radios; real ones have their own");
    }
    // The longest echo then stays within the longest tap that a link may have.
    constexpr double kLargestRoom_m = 1000.0;
    const Position& size_m = scenario.air.room->size_m;
    if (std::ranges::min(size_m) <= 0.0 || std::ranges::max(size_m) > kLargestRoom_m) {
        throw scenario.origin.error(
            "air.room.size_m",
            fmt::format("each side of a room must be over 0 and at most {:g} m", kLargestRoom_m));
    }
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        const Node& node = scenario.nodes[i];
        if (std::ranges::min(node.position_m) < 0.0 ||
            !std::ranges::equal(node.position_m, size_m, std::less_equal())) {
            throw scenario.origin.error(fmt::format("node.{}.position_m", i),
                                        fmt::format("{} stands outside the room, which reaches "
                                                    "from the origin to [{:g}, {:g}, {:g}]",
                                                    node.name, size_m[0], size_m[1], size_m[2]));
        }
    }
}

void check_group(const Scenario& scenario) {
    if (scenario.protocol.group && scenario.radio.hop_span_hz) {
        throw scenario.origin.error(
            "protocol.group",
            "a group round stays on one carrier; take out 'group' or 'hop_span_hz'");
    }
    if (scenario.protocol.group && !scenario.protocol.double_sided) {
        throw scenario.origin.error(
            "protocol.double_sided",
            "group rounds are always double-sided; take out 'double_sided' or 'group'");
    }
}

void check_cables(const Scenario& scenario, const Names& nodes) {
    for (std::size_t i = 0; i < scenario.cables.size(); ++i) {
        const Cable& cable = scenario.cables[i];
        const std::string key = fmt::format("cable.{}", i);
        check_known(scenario, key + ".from", cable.from, nodes);
        check_known(scenario, key + ".to", cable.to, nodes);
        const Node& from = scenario.node_named(cable.from);
        const Node& to = scenario.node_named(cable.to);
        if (&from == &to || cable_between(scenario, from, to) != &cable) {
            throw scenario.origin.error(
                key, "a cable joins two different nodes, which no other cable joins");
        }
        const double apart_m = protocol::distance_between(from.position_m, to.position_m);
        const double least_m =
            apart_m * std::max(1.0, cable.velocity_factor / scenario.protocol.velocity_factor);
        if (from.has_position && to.has_position && cable.length_m < least_m - 1e-6) {
            throw scenario.origin.error(
                key + ".length_m",
                fmt::format(
                    "{} and {} stand {:.4g} m apart, so their cable needs at least {:.4g} m",
                    from.name, to.name, apart_m, least_m));
        }
    }
}

void check_air_name(const Scenario& scenario) {
    if (!scenario.air.name) {
        return;
    }
    try {
        air::check_air_name(*scenario.air.name);
    } catch (const std::invalid_argument& error) {
        throw scenario.origin.error("air.name", error.what());
    }
}

void check_faults(const Scenario& scenario) {
    Names radios;
    for (const NamedDevice& radio : devices_of(scenario)) {
        radios.push_back(radio.name);
    }
    for (std::size_t i = 0; i < scenario.air.faults.size(); ++i) {
        check_known(scenario, fmt::format("air.fault.{}.radio", i), scenario.air.faults[i].radio,
                    radios);
    }
}

}  // namespace

std::optional<std::string> fault_in_name(const std::string& name) {
    // Names become file names, parts of dotted keys and UHD arguments.
    const bool has_bad_letter = std::ranges::any_of(name, [](unsigned char letter) {
        return letter < 0x20 || letter == 0x7F ||
               std::string_view("./\\,=").find(static_cast<char>(letter)) != std::string_view::npos;
    });
    if (name.empty() || name.size() > kLongestNameBytes || has_bad_letter || name.front() == ' ' ||
        name.back() == ' ') {
        return "a name has 1 to 64 bytes, no control character, and none of . / \\ , =";
    }
    return std::nullopt;
}

void check_scenario(const Scenario& scenario) {
    check_names(scenario);
    check_nodes(scenario);
    Names nodes;
    for (const Node& node : scenario.nodes) {
        nodes.push_back(node.name);
    }
    for (std::size_t i = 0; i < scenario.relays.size(); ++i) {
        check_relay(scenario, i, nodes);
    }
    check_devices(scenario);
    check_hosts(scenario);
    check_links(scenario, nodes);
    check_room(scenario);
    check_group(scenario);
    check_cables(scenario, nodes);
    check_air_name(scenario);
    check_faults(scenario);
    check_timing(scenario, scenario.radio.sample_rate_hz);
}

void check_timing(const Scenario& scenario, double sample_rate_hz) {
    check_hopping(scenario, sample_rate_hz);
    const ProtocolSection& protocol = scenario.protocol;
    const double least_reply_ms = 1e3 * least_reply_delay_s(scenario, sample_rate_hz);
    if (protocol.reply_delay_ms < least_reply_ms) {
        throw scenario.origin.error(
            "protocol.reply_delay_ms",
            fmt::format(
                "'reply_delay_ms' must be over {:.3g} at {:g} MS/s, or frames would overlap",
                least_reply_ms, sample_rate_hz / 1e6));
    }
    if (protocol.timeout_ms && *protocol.timeout_ms < 6.0 * protocol.reply_delay_ms) {
        throw scenario.origin.error("protocol.timeout_ms",
                                    "'timeout_ms' must be at least 6 times 'reply_delay_ms'");
    }
    const protocol::Airtime airtime = airtime_of(scenario.receiver(sample_rate_hz), true);
    // A tenth of a frame is left for flights, and for the drift of the clocks.
    const double least_slot_s = 1.1 * (airtime.before_marker_s + airtime.after_marker_s);
    if (scenario.policy().group_slot_s.value_or(least_slot_s) < least_slot_s) {
        throw scenario.origin.error(
            "protocol.slot_ms",
            fmt::format("'slot_ms' must be over {:.3g} at {:g} MS/s, or frames would overlap",
                        1e3 * least_slot_s, sample_rate_hz / 1e6));
    }
    const double least_relay_ns = 1e9 * least_sdr_delay_s(scenario, sample_rate_hz);
    for (std::size_t i = 0; i < scenario.relays.size(); ++i) {
        const Relay& relay = scenario.relays[i];
        if (relay.kind == RelayKind::sdr && relay.delay_ns < least_relay_ns) {
            throw scenario.origin.error(
                fmt::format("relay.{}.delay_ns", i),
                fmt::format("an sdr relay takes in a whole burst first, so 'delay_ns' must be over "
                            "{:.0f} at {:g} MS/s; a faster one is kind = \"analog\"",
                            least_relay_ns, sample_rate_hz / 1e6));
        }
    }
}

void check_live_change(const Scenario& before, const Scenario& after) {
    const auto same_radio = [](const NamedDevice& one, const NamedDevice& other) {
        Device device = *one.device;
        // The sky, and the people around the antennas, are no part of a radio.
        if (device.simulated && other.device->simulated) {
            device.simulated->gps_has_fix = other.device->simulated->gps_has_fix;
            device.simulated->imperfections.leakage_reflections_db =
                other.device->simulated->imperfections.leakage_reflections_db;
        }
        return one.name == other.name && device == *other.device;
    };
    // The shape check is the nodes' own, and touches no radio.
    RadioSection radio = before.radio;
    radio.check_shape = after.radio.check_shape;
    const bool same =
        radio == after.radio && before.calibration == after.calibration &&
        before.trusted_keys == after.trusted_keys && before.air.seed == after.air.seed &&
        before.air.start_time_s == after.air.start_time_s && before.hosts == after.hosts &&
        before.controller_key == after.controller_key &&
        before.protocol.velocity_factor == after.protocol.velocity_factor &&
        std::ranges::equal(before.nodes, after.nodes, {}, &Node::key_file, &Node::key_file) &&
        std::ranges::equal(devices_of(before), devices_of(after), same_radio);
    if (after.protocol.group && !before.protocol.group &&
        std::ranges::count(before.relays, RelayKind::sdr, &Relay::kind) > 0) {
        throw InputError("with an sdr relay, 'group' cannot be turned on during a run");
    }
    if (before.air.name != after.air.name) {
        throw InputError("the air's name cannot change during a run");
    }
    const auto source_of = [](const Node& node) {
        return std::pair(node.location_source, node.gpsd);
    };
    if (before.location.origin != after.location.origin ||
        (same && !std::ranges::equal(before.nodes, after.nodes, {}, source_of, source_of))) {
        throw InputError("the origin and the sources of locations cannot change during a run");
    }
    if (!same) {
        throw InputError(
            "radios, hosts, keys, the calibration, the seed and the propagation speed cannot "
            "change during a run");
    }
}

}  // namespace securend::scenario
