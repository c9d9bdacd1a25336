// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/json_text.h"
#include "protocol/hopping.h"
#include "results/run-folder/records.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::results {
namespace {

using controller::TraceEvent;
using controller::TraceSetting;
using Object = json::ObjectText;

std::string time_json(const Timestamp& time) {
    return fmt::format(R"({{"seconds":{},"fraction_s":{}}})", time.seconds(), time.fraction_s());
}

std::string place_json(const std::optional<protocol::Location>& place_m) {
    return place_m ? fmt::format("[{},{},{}]", (*place_m)[0], (*place_m)[1], (*place_m)[2])
                   : "null";
}

void add_location(const std::optional<protocol::Location>& place_m, double error_m,
                  Object& object) {
    object.raw("location_m", place_json(place_m));
    if (error_m > 0.0) {
        object.number("location_error_m", error_m);
    }
}

std::string fix_json(const controller::Fix& fix) {
    Object object;
    describe_fix(fix, [&](const char* key, double value) { object.number(key, value); });
    return object.json();
}

void add_fields(const protocol::Beacon& beacon, Object& message) {
    message.text("sender", protocol::to_hex(beacon.sender))
        .count("round", beacon.round)
        .raw("time", time_json(beacon.time));
    add_location(beacon.location, beacon.location_error_m, message);
}

void add_fields(const protocol::Challenge& challenge, Object& message) {
    message.text("prover", protocol::to_hex(challenge.prover));
}

void add_fields(const protocol::Response& /*response*/, Object& /*message*/) {}

void add_fields(const protocol::Final& final_frame, Object& message) {
    message.text("n2", protocol::to_hex(final_frame.response_nonce));
}

void add_fields(const protocol::Authenticator& proof, Object& message) {
    message.text("sender", protocol::to_hex(proof.sender))
        .text("n1", protocol::to_hex(proof.challenge_nonce))
        .text("n2", protocol::to_hex(proof.response_nonce))
        .number("reply_delay_s", proof.reply_delay_s);
    add_location(proof.location, proof.location_error_m, message);
    if (proof.second_side) {
        message.text("n3", protocol::to_hex(proof.second_side->final_nonce))
            .number("round_trip_s", proof.second_side->round_trip_s);
    }
}

void add_fields(const protocol::PassFrame& frame, Object& message) {
    message.text("sender", protocol::to_hex(frame.sender))
        .count("round", frame.round)
        .count("opener", frame.opener);
}

void add_fields(const protocol::GroupReport& report, Object& message) {
    message.text("sender", protocol::to_hex(report.sender))
        .text("sent", protocol::to_hex(report.sent))
        .number("period_s", report.period_s)
        .list("entries", report.entries, [](const protocol::GroupReport::Entry& entry) {
            return Object()
                .text("heard", protocol::to_hex(entry.heard))
                .number("first_s", entry.arrivals_s[0])
                .number("second_s", entry.arrivals_s[1])
                .json();
        });
    add_location(report.location, report.location_error_m, message);
}

std::string message_json(const Frame& frame) {
    Object message;
    if (const std::optional<protocol::Message> decoded = protocol::decode(frame)) {
        message.text("type", protocol::type_name(*decoded));
        std::visit([&](const auto& fields) { add_fields(fields, message); }, *decoded);
    }
    return message.text("payload", protocol::to_hex(frame.payload)).json();
}

std::vector<std::string> nodes_json(const TraceSetting& setting) {
    std::vector<std::string> nodes;
    for (std::size_t i = 0; i < setting.nodes.size(); ++i) {
        const scenario::Node& node = setting.stage.scenario.nodes[i];
        nodes.push_back(
            Object()
                .text("name", node.name)
                .text("id", protocol::to_hex(protocol::id_of(node.name)))
                .flag("insider", node.insider.has_value())
                .text("protocol", setting.nodes[i].policy.kind->name)
                .flag("trusted", setting.trusted[i])
                .raw("position_m", node.has_position ? place_json(node.position_m) : "null")
                .raw("velocity_m_s", place_json(node.velocity_m_s()))
                .raw("stated_position_m", place_json(setting.nodes[i].location))
                .number("stated_error_m", setting.nodes[i].location_error_m)
                .json());
    }
    return nodes;
}

/// Gives the paper's Δrelay, the least time that the relay takes.
double least_delay_s(const scenario::Relay& relay, const TraceSetting& setting) {
    if (relay.kind == scenario::RelayKind::sdr) {
        // Its two clocks drift apart, so all that is sure is that it hears a frame out.
        return setting.nodes.front().airtime.before_marker_s;
    }
    return relay.delay_ns * 1e-9;
}

std::vector<std::string> relay_ends_json(const TraceSetting& setting) {
    std::vector<std::string> ends;
    for (const scenario::Relay& relay : setting.stage.scenario.relays) {
        const auto reshaping = relay.attack ? relay.attack->reshaping() : scenario::Reshaping::none;
        for (std::size_t i = 0; i < relay.ends.size(); ++i) {
            ends.push_back(Object()
                               .text("name", relay.end_name(i))
                               .flag("enabled", relay.enabled)
                               .raw("position_m", place_json(relay.ends[i].position_m))
                               .list("reaches", relay.ends[i].reaches, json::in_quotes)
                               .number("relay_delay_s", least_delay_s(relay, setting))
                               .flag("guesses_chips", reshaping == scenario::Reshaping::reads_chips)
                               .flag("filters", reshaping == scenario::Reshaping::filters)
                               .json());
        }
    }
    return ends;
}

std::string link_json(const air::LinkSpec& link) {
    Object object;
    object.text("from", link.from)
        .text("to", link.to)
        .flag("up", link.up)
        .number("nlos_m", link.nlos_m);
    if (!link.taps.empty()) {
        const auto [first, last] = std::ranges::minmax(link.taps, {}, &air::Tap::delay_ns);
        object.number("first_tap_s", first.delay_ns * 1e-9)
            .number("last_tap_s", last.delay_ns * 1e-9);
    }
    return object.json();
}

}  // namespace

std::string to_json_line(const TraceEvent& event) {
    Object line;
    line.text("event", event.type)
        .text("node", event.node)
        .count("round", event.round)
        .raw("time", time_json(event.time))
        .text("clock", event.clock)
        .number("logged_s", event.logged_s);
    if (event.sigma_ns > 0.0) {
        line.raw("sigma_ns", fmt::format("{:.3g}", std::min(event.sigma_ns, 1e9)));
    }
    if (event.frame) {
        line.text("nonce", protocol::to_hex(event.frame->seed));
        if (!event.frame->payload.empty()) {
            line.raw("message", message_json(*event.frame));
        }
    }
    if (!event.peer.empty()) {
        line.text("peer", event.peer);
    }
    if (!event.reaches.empty()) {
        line.list("reaches", event.reaches, json::in_quotes);
    }
    if (event.declaration) {
        line.text("from", event.declaration->from)
            .text("to", event.declaration->to)
            .raw("at", time_json(event.declaration->time));
    }
    if (const auto& found = event.whereabouts) {
        add_location(found->location_m, found->error_m, line);
        line.raw("fix", found->fix ? fix_json(*found->fix) : "null");
    }
    if (!event.reason.empty()) {
        line.text("reason", event.reason);
    }
    return line.line();
}

std::string to_json_line(const TraceSetting& setting) {
    const scenario::Scenario& scenario = setting.stage.scenario;
    const protocol::NodeSettings& node = setting.nodes.front();
    return Object()
        .count("first_round", setting.first_round)
        .number("start_s", setting.start_s)
        .flag("replayed", setting.replayed)
        // The replays of earlier releases lack this key, and what the audit needs.
        .flag("auditable", true)
        .flag("virtual", scenario.is_virtual())
        .flag("calibrated", setting.stage.calibration_differences.empty())
        .flag("interference", scenario.has_interference())
        .flag("open_to_guests", scenario.is_virtual() && scenario.air.name)
        .flag("double_sided", node.policy.double_sided)
        .number("group_slot_s", node.policy.group_slot_s.value_or(NAN))
        .count("exchanges_per_decision", node.policy.exchanges_per_decision)
        .number("hop_allowance_m", node.hopping ? protocol::kHopAllowanceSamples *
                                                      node.policy.propagation_speed_m_s /
                                                      setting.sample_rate_hz
                                                : 0.0)
        .number("range_m", node.policy.range_m)
        .number("tolerance_m", node.policy.tolerance_m)
        .number("short_tolerance_m", node.policy.short_side_m())
        .number("short_error_m", setting.stage.short_error_m)
        .number("max_location_error_m", node.policy.max_location_error_m)
        .number("speed_m_s", node.policy.propagation_speed_m_s)
        .number("adversary_speed_m_s", scenario.adversary_speed_m_s())
        .number("reply_delay_s", node.policy.reply_delay_s)
        .number("timeout_s", scenario::longest_exchange_s(scenario))
        .number("sample_s", 1.0 / setting.sample_rate_hz)
        .number("frame_s", node.airtime.before_marker_s + node.airtime.after_marker_s)
        .list("nodes", nodes_json(setting), std::identity())
        .list("relay_ends", relay_ends_json(setting), std::identity())
        .list("links", setting.links, link_json)
        .line();
}

}  // namespace securend::results
