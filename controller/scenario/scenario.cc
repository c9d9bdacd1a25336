// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/scenario.h"

#include "blocks/radio_limits.h"
#include "common/text_file.h"
#include "protocol/group_timetable.h"
#include "protocol/hopping.h"
#include "protocol/messages.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::scenario {
namespace {

constexpr double kLeastHostWait_s = 50e-6;

/// Returns the time from the marker of a frame until a reply to it could begin, if the host took no
/// time.
double turnaround_s(const Scenario& scenario, double sample_rate_hz) {
    // These two cover the radio's own delays, which grow as the rate falls.
    constexpr double kHardwareSamples = 256;
    constexpr double kHardware_s = 20e-6;
    const std::size_t samples =
        phy::burst_samples(scenario.radio.waveform, protocol::kLongestAnsweredPayloadBytes) +
        phy::receiver_lag_samples();
    return (static_cast<double>(samples) + kHardwareSamples) / sample_rate_hz + kHardware_s;
}

double relay_burst_s(const Scenario& scenario, double sample_rate_hz) {
    return static_cast<double>(relay_burst_samples(scenario)) / sample_rate_hz;
}

std::optional<double> group_slot_s(const Scenario& scenario) {
    const ProtocolSection& rules = scenario.protocol;
    const protocol::Kind* kind = protocol::find_kind(rules.kind);
    if (!rules.group || kind == nullptr || kind->exchange == protocol::Exchange::beacon) {
        return std::nullopt;
    }
    if (rules.slot_ms) {
        return *rules.slot_ms * 1e-3;
    }
    // A node behind a relay takes its slot from a late frame, and its own comes back as late again.
    double relay_s = 0.0;
    for (const Relay& relay : scenario.relays) {
        relay_s = std::max(relay_s, relay.delay_ns * 1e-9);
    }
    const auto frame = static_cast<double>(longest_message_samples(scenario.radio.waveform, true));
    return protocol::GroupTimetable::usual_slot_s(frame / scenario.radio.sample_rate_hz) +
           2.0 * relay_s;
}

}  // namespace

std::string source_name(air::ClockKind reference) {
    constexpr std::array kSources{"internal", "external", "gpsdo"};
    return kSources.at(static_cast<std::size_t>(reference));
}

bool Device::is_virtual() const {
    std::string plain = lower_case(args);
    std::erase(plain, ' ');
    return plain == "type=virtual";
}

air::ClockKind Device::reference() const {
    return clock.value_or(simulated.value_or(VirtualRadio{}).clock);
}

Position Node::velocity_m_s() const {
    return device.simulated.value_or(VirtualRadio{}).velocity_m_s.value_or(Position{});
}

Position Node::position_at(double elapsed_s) const {
    Position moved_m = velocity_m_s();
    for (std::size_t axis = 0; axis < moved_m.size(); ++axis) {
        moved_m[axis] = position_m[axis] + moved_m[axis] * elapsed_s;
    }
    return moved_m;
}

InputError Origin::error(std::string key, const std::string& cause) const {
    while (!lines.contains(key) && !key.empty()) {
        const std::size_t dot = key.rfind('.');
        key.resize(dot == std::string::npos ? 0 : dot);
    }
    return {file, key.empty() ? 1 : lines.at(key), cause};
}

bool Scenario::clocks_synchronised() const {
    return std::ranges::none_of(
        nodes, [](const Node& node) { return node.device.reference() == air::ClockKind::free; });
}

bool Scenario::has_moving_nodes() const {
    return std::ranges::any_of(nodes,
                               [](const Node& node) { return node.velocity_m_s() != Position{}; });
}

bool Scenario::has_interference() const {
    return !air.interference.empty() || (air.jammer && air.jammer->enabled);
}

bool Scenario::echoes_may_change() const {
    return has_interference() || std::ranges::any_of(nodes, [](const Node& node) {
               return node.device.simulated &&
                      node.device.simulated->imperfections != air::Imperfections{};
           });
}

bool Scenario::has_attacks() const {
    return std::ranges::any_of(relays, [](const Relay& relay) { return relay.attack.has_value(); });
}

std::size_t Scenario::node_index(const std::string& name) const {
    return static_cast<std::size_t>(std::ranges::find(nodes, name, &Node::name) - nodes.begin());
}

double Scenario::longest_link_m() const {
    double longest_m = 0.0;
    for (const Node& one : nodes) {
        for (const Node& other : nodes) {
            longest_m =
                std::max(longest_m, protocol::distance_between(one.position_m, other.position_m));
        }
    }
    return longest_m;
}

double Scenario::adversary_speed_m_s() const {
    return air.adversary_velocity_factor * protocol::kSpeedOfLight_m_s;
}

phy::ReceiverSettings Scenario::receiver(double sample_rate_hz) const {
    phy::ReceiverSettings settings = static_cast<const phy::ReceiverSettings&>(radio);
    settings.sample_rate_hz = sample_rate_hz;
    return settings;
}

std::vector<double> Scenario::hop_carriers_hz(double sample_rate_hz) const {
    if (!radio.hop_span_hz) {
        return {};
    }
    const double point_spacing = response_frequency(1) - response_frequency(0);
    const auto points_between_ends = [&](double rate_hz) {
        return 2 * farthest_hop_hz(*radio.hop_span_hz, rate_hz) / rate_hz / point_spacing;
    };
    constexpr auto kLongest = static_cast<double>(protocol::kLongestHopPoints);
    const double steps =
        std::max(1.0, std::ceil(points_between_ends(radio.sample_rate_hz) / kLongest));
    const double step_hz =
        sample_rate_hz * point_spacing *
        std::clamp(std::floor(points_between_ends(sample_rate_hz) / steps), 0.0, kLongest);
    std::vector<double> carriers_hz(static_cast<std::size_t>(steps) + 1);
    for (std::size_t hop = 0; hop < carriers_hz.size(); ++hop) {
        carriers_hz[hop] = center_freq_hz() + (static_cast<double>(hop) - steps / 2) * step_hz;
    }
    return carriers_hz;
}

protocol::Policy Scenario::policy() const {
    const double reply_delay_s = protocol.reply_delay_ms * 1e-3;
    // Four frames may each be relayed, and a transmit report can be 100 ms late on either side.
    double relay_s = 10e-3;
    for (const Relay& relay : relays) {
        relay_s = std::max(relay_s, relay.delay_ns * 1e-9);
    }
    const double default_timeout_s = 5.0 * reply_delay_s + 4.0 * relay_s + 0.16;
    return {.kind = protocol::find_kind(protocol.kind),
            .range_m = protocol.range_m,
            .tolerance_m = protocol.tolerance_m.value_or(0.0),
            .propagation_speed_m_s = protocol.velocity_factor * protocol::kSpeedOfLight_m_s,
            .reply_delay_s = reply_delay_s,
            .double_sided = protocol.double_sided,
            .exchanges_per_decision =
                radio.hop_span_hz ? hop_carriers_hz(radio.sample_rate_hz).size()
                                  : static_cast<std::size_t>(protocol.exchanges_per_decision),
            .timeout_s = protocol.timeout_ms ? *protocol.timeout_ms * 1e-3 : default_timeout_s,
            .neighbor_lifetime_s = protocol.neighbor_lifetime_s,
            .max_location_error_m = location.max_error_m,
            .short_tolerance_m = protocol.short_tolerance_m,
            .group_slot_s = group_slot_s(*this)};
}

std::vector<NamedDevice> devices_of(const Scenario& scenario) {
    std::vector<NamedDevice> devices;
    for (std::size_t i = 0; i < scenario.nodes.size(); ++i) {
        const Node& node = scenario.nodes[i];
        devices.push_back(
            {node.name, fmt::format("node.{}", i), &node.device, node.position_m, nullptr});
    }
    for (std::size_t i = 0; i < scenario.relays.size(); ++i) {
        const Relay& relay = scenario.relays[i];
        for (std::size_t j = 0; relay.kind == RelayKind::sdr && j < relay.ends.size(); ++j) {
            const RelayEnd& end = relay.ends[j];
            devices.push_back({relay.end_name(j), fmt::format("relay.{}.ends.{}", i, j),
                               &end.device, end.position_m, &end});
        }
    }
    return devices;
}

const Cable* cable_between(const Scenario& scenario, const Node& one, const Node& other) {
    const auto found = std::ranges::find_if(scenario.cables, [&](const Cable& cable) {
        return std::minmax(cable.from, cable.to) == std::minmax(one.name, other.name);
    });
    return found == scenario.cables.end() ? nullptr : &*found;
}

double stated_flight_s(const Scenario& scenario, const Node& one, const Node& other) {
    if (const Cable* cable = cable_between(scenario, one, other)) {
        return cable->length_m / cable->velocity_factor / protocol::kSpeedOfLight_m_s;
    }
    return protocol::distance_between(one.position_m, other.position_m) /
           scenario.protocol.velocity_factor / protocol::kSpeedOfLight_m_s;
}

double longest_host_wait_s(const Scenario& scenario, double sample_rate_hz) {
    const double reply_delay_s = scenario.protocol.reply_delay_ms * 1e-3;
    // A node needs three of the host's waits to confirm its clock, and that must take less than the
    // reply delay Δ.
    double wait_s =
        std::min(reply_delay_s / 4.0, reply_delay_s - turnaround_s(scenario, sample_rate_hz));
    for (const Relay& relay : scenario.relays) {
        if (relay.kind == RelayKind::sdr) {
            wait_s =
                std::min(wait_s, relay.delay_ns * 1e-9 - relay_burst_s(scenario, sample_rate_hz));
        }
    }
    return 0.9 * wait_s;
}

double farthest_hop_hz(double hop_span_hz, double sample_rate_hz) {
    return std::max(0.0, hop_span_hz / 2 + response_frequency(0) * sample_rate_hz);
}

std::size_t relay_burst_samples(const Scenario& scenario) {
    return longest_relayed_samples(scenario.radio.waveform, scenario.protocol.group);
}

double longest_exchange_s(const Scenario& scenario) {
    const protocol::Policy policy = scenario.policy();
    return policy.group_slot_s
               ? protocol::GroupTimetable(policy, scenario.nodes.size()).deadline_s()
               : policy.timeout_s;
}

double usual_round_s(const Scenario& scenario) {
    const protocol::Policy policy = scenario.policy();
    const auto nodes = static_cast<double>(scenario.nodes.size());
    const auto repeats = static_cast<double>(policy.exchanges_per_decision);
    if (policy.group_slot_s) {
        return repeats * protocol::GroupTimetable(policy, scenario.nodes.size()).usual_length_s();
    }
    // Each frame leaves Δ after the one before it.
    const double frames = policy.method() == protocol::Method::one_way
                              ? nodes
                              : nodes * (nodes - 1.0) * (policy.double_sided ? 4.0 : 3.0);
    return repeats * frames * policy.reply_delay_s;
}

std::string lifetime_warning(const Scenario& scenario, double round_s) {
    const protocol::Policy policy = scenario.policy();
    if (round_s <= policy.neighbor_lifetime_s) {
        return "";
    }
    const bool is_pairwise = !policy.group_slot_s && policy.method() != protocol::Method::one_way;
    return fmt::format(
        "a round takes longer than the {:g} s of neighbor_lifetime_s, so neighbors expire before "
        "they are found again; {}raise protocol.neighbor_lifetime_s to {:g} or more",
        policy.neighbor_lifetime_s, is_pairwise ? "set protocol.group = true, or " : "",
        std::ceil(2.0 * round_s));
}

double least_reply_delay_s(const Scenario& scenario, double sample_rate_hz) {
    return std::max(turnaround_s(scenario, sample_rate_hz) + kLeastHostWait_s,
                    relay_burst_s(scenario, sample_rate_hz));
}

double least_sdr_delay_s(const Scenario& scenario, double sample_rate_hz) {
    return relay_burst_s(scenario, sample_rate_hz) + kLeastHostWait_s;
}

}  // namespace securend::scenario
