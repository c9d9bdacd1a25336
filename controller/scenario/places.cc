// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/places.h"

#include "controller/location/fix_source.h"
#include "controller/location/local_frame.h"

#include <fmt/core.h>

#include <algorithm>

namespace securend::scenario {
namespace {

/// Where a virtual air lies unless the scenario says: the Royal Observatory at Greenwich.
constexpr Geodetic kVirtualOrigin{51.4778, -0.0015, 92.0};

/// Calls `visit` with the key of each node and each relay's end, and with the thing itself.
void for_each_place(Scenario& scenario, const auto& visit) {
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        visit(fmt::format("node.{}", i), scenario.nodes[i]);
    }
    for (std::size_t i = 0; i < scenario.relays.size(); ++i) {
        for (std::size_t end = 0; end < scenario.relays[i].ends.size(); ++end) {
            visit(fmt::format("relay.{}.ends.{}", i, end), scenario.relays[i].ends[end]);
        }
    }
}

bool may_lack_position(const Node& node) {
    return node.uses_fixes() && !node.device.is_virtual();
}

bool may_lack_position(const RelayEnd& /*end*/) {
    return false;
}

void check_position_keys(const Origin& lines, const std::string& key, const auto& owner) {
    if (owner.has_position && owner.position_wgs84) {
        throw lines.error(key + ".position_wgs84",
                          "give 'position_m' or 'position_wgs84', not both");
    }
    if (!owner.has_position && !owner.position_wgs84 && !may_lack_position(owner)) {
        throw lines.error(key,
                          "the key 'position_m' is missing; give it or 'position_wgs84', which "
                          "only a real radio with a 'location_source' can do without");
    }
}

void check_source(const Scenario& scenario, const std::string& key, const Node& node) {
    const auto refuse = [&](const char* part, const std::string& cause) {
        return scenario.origin.error(key + "." + part, cause);
    };
    if (node.gpsd && node.location_source != LocationSource::gpsd) {
        throw refuse("gpsd", "'gpsd' goes with location_source = \"gpsd\"");
    }
    if (node.gpsd && !node.device.host.empty()) {
        throw refuse("gpsd", "an agent takes no 'gpsd' address from a scenario; give it --gpsd");
    }
    if (const auto fault =
            node.gpsd ? controller::fault_in_gpsd_address(*node.gpsd) : std::nullopt) {
        throw refuse("gpsd", *fault);
    }
    if (node.position_error_m > scenario.location.max_error_m) {
        throw refuse("position_error_m",
                     fmt::format("'position_error_m' is over the {:g} m of 'location.max_error_m', "
                                 "so {} would never have a location",
                                 scenario.location.max_error_m, node.name));
    }
    if (node.max_speed_m_s && !node.uses_fixes()) {
        throw refuse("max_speed_m_s", "'max_speed_m_s' ages a fix, and needs a 'location_source'");
    }
    if (node.uses_fixes() && node.errors && node.errors->location_age_s > 0.0) {
        throw refuse("errors.location_age_s", "a fix has an age of its own");
    }
    const VirtualRadio radio =
        node.device.simulated.value_or(VirtualRadio{.clock = node.device.reference()});
    const bool needs_gpsdo =
        node.location_source == LocationSource::gpsdo || radio.gps_error_m || radio.gps_has_fix;
    if (needs_gpsdo && node.device.is_virtual() && radio.clock != air::ClockKind::gpsdo) {
        throw refuse(
            "location_source",
            fmt::format("{}'s virtual radio has no GPSDO; give it clock = \"gpsdo\"", node.name));
    }
}

/// Metres and WGS 84 can be compared only through an origin that the user has stated.
void settle_origin(Scenario& scenario) {
    std::optional<std::string> in_metres;
    std::optional<Geodetic> first;
    for_each_place(scenario, [&](const std::string& key, const auto& owner) {
        if (owner.has_position && !in_metres) {
            in_metres = key + ".position_m";
        }
        first = first ? first : owner.position_wgs84;
    });
    const bool real_fixes = std::ranges::any_of(scenario.nodes, [](const Node& node) {
        return node.location_source == LocationSource::gpsd || may_lack_position(node);
    });
    if (in_metres && (first || real_fixes)) {
        throw scenario.origin.error(
            *in_metres,
            "'position_m' stands beside places in WGS 84, so [location] needs the 'origin' that "
            "it is measured from: { latitude_deg = ..., longitude_deg = ..., height_m = ... }");
    }
    const bool virtual_fixes = in_metres && std::ranges::any_of(scenario.nodes, &Node::uses_fixes);
    scenario.location.origin = virtual_fixes ? kVirtualOrigin : first;
}

}  // namespace

void resolve_places(Scenario& scenario) {
    for_each_place(scenario, [&](const std::string& key, const auto& owner) {
        check_position_keys(scenario.origin, key, owner);
    });
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        check_source(scenario, fmt::format("node.{}", i), scenario.nodes[i]);
    }
    if (!scenario.location.origin) {
        settle_origin(scenario);
    }
    for_each_place(scenario, [&](const std::string& /*key*/, auto& owner) {
        if (owner.position_wgs84) {
            owner.position_m =
                controller::to_local_m(scenario.location.origin.value(), *owner.position_wgs84);
            owner.has_position = true;
        }
    });
    for (std::size_t i = 0; scenario.protocol.velocity_factor < 1.0 && i < scenario.nodes.size();
         ++i) {
        require_position(scenario, i, "the blind spot of signals slower than light");
    }
}

void require_position(const Scenario& scenario, std::size_t node, const std::string& use) {
    if (!scenario.nodes[node].has_position) {
        throw scenario.origin.error(
            fmt::format("node.{}", node),
            fmt::format("{} needs a position, and {} has only its fixes; give it 'position_m' or "
                        "'position_wgs84' as well",
                        use, scenario.nodes[node].name));
    }
}

}  // namespace securend::scenario
