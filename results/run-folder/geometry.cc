// SPDX-License-Identifier: GPL-3.0-or-later
#include "results/run-folder/geometry.h"

#include "controller/scenario/scenario_file.h"
#include "phy/samples.h"

#include <algorithm>
#include <cmath>

namespace securend::results {
namespace {

using controller::Copy;
using scenario::Scenario;

/// An attack only changes when a relay's copy comes, and a response only its shape. Without them
/// one set of paths serves every type of frame.
controller::Paths paths_at(Scenario scenario, double air_s) {
    for (scenario::Node& node : scenario.nodes) {
        node.position_m = node.position_at(air_s);
        node.device.simulated.reset();
    }
    for (scenario::Relay& relay : scenario.relays) {
        relay.attack.reset();
    }
    for (scenario::Link& link : scenario.air.links) {
        link.taps_file.reset();
    }
    try {
        return controller::first_copies(std::move(scenario), "beacon");
    } catch (const std::invalid_argument& error) {
        throw InputError(error.what());
    }
}

std::size_t index_of_node(const Scenario& scenario, const std::string& name) {
    const std::size_t index = scenario.node_index(name);
    if (index == scenario.nodes.size()) {
        throw InputError("the run's scenario has no node '" + name + "'");
    }
    return index;
}

bool has_relayed_copy(const controller::Path& path) {
    return std::ranges::any_of(path.copies, &Copy::relayed);
}

/// A direct signal may be too weak to hear, so the copies nearest to the measurement count. A
/// relayed copy within a chip of the direct one cannot be told from it.
bool is_nearer_to_a_relay(const MappedStage& stage, const Geometry& geometry, bool is_two_way,
                          double distance_m) {
    const Scenario& scenario = stage.scenario;
    const double chip_s = phy::kSamplesPerChip / scenario.radio.sample_rate_hz;
    const double speed_m_s = scenario.policy().propagation_speed_m_s;
    const double measured_s = distance_m / speed_m_s;
    if (!geometry.has_relay ||
        (geometry.true_m && std::abs(measured_s - *geometry.true_m / speed_m_s) < chip_s / 2)) {
        return false;
    }
    const controller::Paths moved =
        geometry.air_s > 0.0 ? paths_at(scenario, geometry.air_s) : controller::Paths();
    const controller::Paths& paths = moved.empty() ? *stage.paths : moved;
    const auto [verifier, peer] = geometry.pair;
    double direct_s = 0.0;
    std::vector<double> relayed_s;
    for (const Copy& back : paths[peer][verifier].copies) {
        for (const Copy& out : is_two_way ? paths[verifier][peer].copies : std::vector{back}) {
            (back.relayed || out.relayed ? relayed_s.emplace_back() : direct_s) =
                (back.delay_s + out.delay_s) / 2;
        }
    }
    return std::ranges::any_of(relayed_s, [&](double reading_s) {
        return std::abs(reading_s - direct_s) > chip_s &&
               std::abs(measured_s - reading_s) < std::abs(measured_s - direct_s);
    });
}

/// The signed frame that ends an exchange is not timed, so it does not count.
Timestamp middle_of_timed_frames(const protocol::Decision& decision) {
    double sum_s = 0.0;
    double count = 0.0;
    for (const protocol::FrameTime& frame : decision.frames) {
        if (frame.type != "authenticator") {
            sum_s += frame.time - decision.time;
            ++count;
        }
    }
    return count > 0.0 ? decision.time + sum_s / count : decision.time;
}

}  // namespace

std::shared_ptr<const MappedStage> map_stage(controller::Stage stage) {
    Scenario world = stage.scenario;
    world.protocol.kind = "naive";
    world.protocol.tolerance_m.reset();
    return std::make_shared<MappedStage>(
        MappedStage{std::move(stage), std::make_shared<controller::Paths>(paths_at(world, 0.0)),
                    std::hash<std::string>{}(scenario::to_toml(world))});
}

void TrueClocks::add(const controller::ClockTruth& truth) {
    // A radio that drifts gives a reading at every step, and no node moves far in a microsecond.
    std::vector<controller::ClockTruth>& readings = by_radio_[truth.radio];
    if (readings.empty() ||
        std::abs(readings.back().air_time_s(truth.reads) - truth.air_s) > 1e-6) {
        readings.push_back(truth);
    }
}

std::optional<double> TrueClocks::air_s_of(const protocol::Decision& decision) const {
    const auto found = by_radio_.find(decision.verifier);
    if (found == by_radio_.end()) {
        return std::nullopt;
    }
    // A clock may jump within a round. The first reading that was still in force is the right one.
    const std::vector<controller::ClockTruth>& readings = found->second;
    auto reading =
        std::ranges::lower_bound(readings, decision.round, {}, &controller::ClockTruth::round);
    reading -= reading == readings.begin() ? 0 : 1;
    const Timestamp time = middle_of_timed_frames(decision);
    for (auto next = reading + 1; next != readings.end() && next->round <= decision.round; ++next) {
        const double air_s = reading->air_time_s(time);
        if (next->disturbed && air_s >= reading->from_s && air_s < next->from_s) {
            break;
        }
        reading = next;
    }
    return reading->air_time_s(time);
}

std::optional<double> true_distance_m(const Scenario& scenario, Pair pair, double air_s) {
    const scenario::Node& verifier = scenario.nodes[pair.verifier];
    const scenario::Node& peer = scenario.nodes[pair.peer];
    if (const scenario::Cable* cable = scenario::cable_between(scenario, verifier, peer)) {
        return cable->length_m * (scenario.protocol.velocity_factor / cable->velocity_factor);
    }
    if (!verifier.has_position || !peer.has_position) {
        return std::nullopt;
    }
    return protocol::distance_between(verifier.position_at(air_s), peer.position_at(air_s));
}

Geometry geometry_of(const protocol::Decision& decision, const MappedStage& stage,
                     const TrueClocks& clocks) {
    const Scenario& scenario = stage.scenario;
    const Pair pair{index_of_node(scenario, decision.verifier),
                    index_of_node(scenario, decision.peer)};
    const std::optional<double> air_s =
        scenario.has_moving_nodes() ? clocks.air_s_of(decision) : 0.0;
    const controller::Path& out = (*stage.paths)[pair.verifier][pair.peer];
    const controller::Path& back = (*stage.paths)[pair.peer][pair.verifier];
    const bool is_two_way =
        protocol::find_kind(scenario.protocol_of(scenario.nodes[pair.verifier]))->exchange !=
        protocol::Exchange::beacon;

    Geometry geometry{.pair = pair,
                      .air_s = air_s.value_or(0.0),
                      .true_m = air_s ? true_distance_m(scenario, pair, *air_s) : std::nullopt,
                      .link_up = back.link_up && (out.link_up || !is_two_way),
                      .has_relay = has_relayed_copy(out) || has_relayed_copy(back)};
    geometry.are_neighbors =
        geometry.link_up && geometry.true_m.value_or(0.0) <= scenario.protocol.range_m;
    if (scenario.is_virtual() && decision.distance_m) {
        geometry.relayed = geometry.link_up ? is_nearer_to_a_relay(stage, geometry, is_two_way,
                                                                   *decision.distance_m)
                                            : geometry.has_relay;
    }
    return geometry;
}

}  // namespace securend::results
