// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/trace.h"

#include <algorithm>

namespace securend::controller {
namespace {

void add_analog_relay(const scenario::Relay& relay, const scenario::Scenario& scenario,
                      std::vector<TraceEvent>& events) {
    const TraceEvent sent = events.front();
    const auto& sender_m =
        std::ranges::find(scenario.nodes, sent.node, &scenario::Node::name)->position_m;
    const double adversary_speed_m_s =
        scenario.air.adversary_velocity_factor * protocol::kSpeedOfLight_m_s;
    for (std::size_t near = 0; near < (relay.one_way ? 1U : 2U); ++near) {
        const scenario::RelayEnd& in = relay.ends[near];
        const scenario::RelayEnd& out = relay.ends[1 - near];
        if (std::ranges::find(in.reaches, sent.node) == in.reaches.end()) {
            continue;
        }
        const Timestamp heard = sent.time + protocol::distance_between(sender_m, in.position_m) /
                                                scenario.policy().propagation_speed_m_s;
        const Timestamp resent =
            heard + relay.delay_ns * 1e-9 +
            protocol::distance_between(in.position_m, out.position_m) / adversary_speed_m_s;
        events.push_back(
            {"Receive", sent.round, relay.end_name(near), heard, sent.clock, sent.frame});
        events.push_back({"Dcast",
                          sent.round,
                          relay.end_name(1 - near),
                          resent,
                          sent.clock,
                          sent.frame,
                          {},
                          out.reaches});
    }
}

}  // namespace

std::vector<TraceEvent> trace_of(const protocol::Event& event, const std::string& node,
                                 std::uint64_t round, const scenario::Scenario& scenario) {
    using Type = protocol::Event::Type;
    constexpr std::array kNames{"NDstart", "Fresh", "Bcast", "Receive"};
    std::vector<TraceEvent> events{
        {kNames.at(static_cast<std::size_t>(event.type)), round, node, event.time, node,
         event.type == Type::nd_start ? std::nullopt : std::optional(event.frame), event.peer}};
    for (const scenario::Relay& relay : scenario.relays) {
        if (event.type == Type::broadcast && scenario.is_virtual() && relay.enabled &&
            relay.kind == scenario::RelayKind::analog) {
            add_analog_relay(relay, scenario, events);
        }
    }
    return events;
}

std::vector<TraceEvent> trace_of(const RelayedBurst& burst, std::uint64_t round,
                                 const scenario::Scenario& scenario) {
    const auto radios = scenario::devices_of(scenario);
    const auto sender = std::ranges::find(radios, burst.to_end, &scenario::NamedDevice::name);
    return {{"Receive", round, burst.from_end, burst.heard, burst.from_end},
            {"Dcast",
             round,
             burst.to_end,
             burst.sent,
             burst.to_end,
             {},
             {},
             sender->relay_end->reaches}};
}

std::vector<TraceEvent> trace_of(const protocol::Decision& decision) {
    std::vector<TraceEvent> events;
    events.reserve(decision.declarations.size());
    for (const protocol::Declaration& declaration : decision.declarations) {
        events.push_back({.type = "Neighbor",
                          .round = decision.round,
                          .node = decision.verifier,
                          .time = decision.time,
                          .clock = decision.verifier,
                          .declaration = declaration});
    }
    return events;
}

}  // namespace securend::controller
