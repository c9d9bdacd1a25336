// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/experiment/trace.h"

#include "controller/scenario/air_spec.h"

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

bool lists(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::find(names, name) != names.end();
}

std::vector<air::LinkSpec> links_of(scenario::Scenario scenario) {
    scenario.air.interference.clear();
    scenario.air.jammer.reset();
    return scenario::air_spec_of(scenario).links;
}

bool agree(const ClockTruth& earlier, const ClockTruth& now) {
    constexpr double kUnnoticed_s = 1e-11;
    return std::abs(earlier.air_time_s(now.reads) - now.air_s) < kUnnoticed_s &&
           earlier.clock_ppm == now.clock_ppm && earlier.send_lag_s == now.send_lag_s &&
           earlier.receive_lag_s == now.receive_lag_s;
}

}  // namespace

void Tracer::change_setting(std::uint64_t round, const Stage& stage,
                            const std::vector<protocol::NodeSettings>& nodes) {
    round_ = round;
    const bool same_links = !setting_.nodes.empty() && stage.first_round != round;
    setting_ = {.first_round = round,
                .start_s = testbed_.elapsed_s(),
                .replayed = setting_.replayed,
                .stage = stage,
                .nodes = nodes,
                .sample_rate_hz = testbed_.stations().front()->radio().sample_rate_hz,
                .links = same_links ? setting_.links : links_of(stage.scenario)};
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        const auto key = nodes[i].trusted_keys.find(nodes[i].name);
        setting_.trusted.push_back(key != nodes[i].trusted_keys.end() &&
                                   key->second == testbed_.stations()[i]->public_key());
    }
    sinks_.on_setting(setting_);
    read_clocks(true);
}

void Tracer::read_clocks(bool new_setting) {
    const std::vector<air::RadioTruth> radios = testbed_.truth();
    for (std::size_t i = 0; i < radios.size(); ++i) {
        const protocol::RadioDelays believed =
            i < setting_.nodes.size() ? setting_.nodes[i].delays.value_or(protocol::RadioDelays{})
                                      : protocol::RadioDelays{};
        ClockTruth now{.round = round_,
                       .from_s = testbed_.elapsed_s(),
                       .air_s = radios[i].air_s,
                       .reads = {radios[i].reads.seconds, radios[i].reads.fraction_s},
                       .clock_ppm = radios[i].clock_ppm,
                       .send_lag_s = radios[i].tx_delay_s - believed.transmit_s,
                       .receive_lag_s = believed.receive_s - radios[i].rx_delay_s,
                       .disturbed = !new_setting};
        if (i < clocks_.size() && agree(clocks_[i], now)) {
            continue;
        }
        now.radio = scenario::devices_of(scenario())[i].name;
        sinks_.on_truth(now);
        clocks_.resize(std::max(clocks_.size(), i + 1));
        clocks_[i] = std::move(now);
    }
}

void Tracer::emit(TraceEvent event) const {
    event.round = round_;
    event.logged_s = testbed_.elapsed_s();
    sinks_.on_event(event);
}

void Tracer::note_fault(const std::string& node, const std::string& reason) const {
    emit({.type = "Fault",
          .node = node,
          .time = {0, testbed_.elapsed_s()},
          .clock = kAirClock,
          .reason = reason});
}

void Tracer::note(std::size_t node, const protocol::NodeOutput& output) {
    using Type = protocol::Event::Type;
    constexpr std::array kNames{"NDstart", "Fresh", "Bcast", "Receive"};
    constexpr std::size_t kMostRecent = 256;
    if (node == 0) {
        read_clocks(false);
    }
    const scenario::Node& owner = scenario().nodes[node];
    for (const protocol::Event& event : output.events) {
        TraceEvent traced{
            .type = kNames.at(static_cast<std::size_t>(event.type)),
            .node = owner.name,
            .time = event.time,
            .clock = owner.name,
            .frame = event.type == Type::nd_start ? std::nullopt : std::optional(event.frame),
            .peer = event.peer,
            .sigma_ns = event.time_sigma_ns};
        if (event.type == Type::broadcast && owner.insider) {
            traced.type = "Dcast";
        }
        emit(std::move(traced));
        if (event.type == Type::broadcast && !clocks_.empty() && !scenario().relays.empty()) {
            const double time_s = clocks_[node].air_time_s(event.time) + clocks_[node].send_lag_s;
            recent_.push_back({event.frame, owner.name, owner.position_at(time_s), time_s});
            std::vector<bool> passed(scenario().relays.size());
            pass_analog_relays(recent_.back(), passed);
            if (recent_.size() > kMostRecent) {
                recent_.pop_front();
            }
        }
    }
    for (const std::string& reason : output.faults) {
        note_fault(owner.name, reason);
    }
    // Relayed bursts are noted after the last node's output, so that the frames in them are known.
    if (node + 1 == setting_.nodes.size()) {
        for (const RelayedBurst& burst : testbed_.take_relayed_bursts()) {
            note_burst(burst);
        }
    }
}

void Tracer::note(const protocol::Decision& decision) {
    // A lost host is noted for its own nodes, in every exchange.
    // The audit has no samples, so it must be told of a frame that failed the shape check too.
    if (decision.reason == protocol::reason::kReshaped ||
        (protocol::is_radio_fault(decision.reason) &&
         decision.reason != protocol::reason::kHostLost)) {
        note_fault(decision.verifier, decision.reason);
    }
    for (const protocol::Declaration& declaration : decision.declarations) {
        emit({.type = "Neighbor",
              .node = decision.verifier,
              .time = decision.time,
              .clock = decision.verifier,
              .declaration = declaration});
    }
}

void Tracer::note(std::size_t node, const Whereabouts& whereabouts) const {
    emit({.type = "Locate",
          .node = scenario().nodes[node].name,
          .time = {0, testbed_.elapsed_s()},
          .clock = kAirClock,
          .reason = std::string(whereabouts.cause),
          .whereabouts = whereabouts});
}

double Tracer::flight_s(const scenario::Position& from_m, const scenario::Position& to_m) const {
    return protocol::distance_between(from_m, to_m) /
           setting_.nodes.front().policy.propagation_speed_m_s;
}

void Tracer::note_relayed(const std::string& from_end, double heard_s, const Frame& heard,
                          const Emission& sent) const {
    emit({.type = "Receive",
          .node = from_end,
          .time = {0, heard_s},
          .clock = kAirClock,
          .frame = heard});
    if (sent.reaches != nullptr) {
        emit({.type = "Dcast",
              .node = sent.sender,
              .time = {0, sent.time_s},
              .clock = kAirClock,
              .frame = sent.frame,
              .reaches = *sent.reaches});
    }
}

void Tracer::pass_analog_relays(const Emission& emission, std::vector<bool>& passed) {
    for (std::size_t index = 0; index < passed.size(); ++index) {
        const scenario::Relay& relay = scenario().relays[index];
        if (relay.kind != scenario::RelayKind::analog || !relay.enabled || passed[index]) {
            continue;
        }
        std::optional<std::optional<adversary::Move>> move;
        for (std::size_t near = 0; near < (relay.one_way ? 1U : 2U); ++near) {
            const scenario::RelayEnd& in = relay.ends[near];
            const scenario::RelayEnd& out = relay.ends[1 - near];
            if (!lists(in.reaches, emission.sender) &&
                (emission.reaches == nullptr || !lists(*emission.reaches, relay.end_name(near)))) {
                continue;
            }
            if (!move) {
                move = tactics_.move(scenario(), relay, emission.sender, emission.frame, hop_);
            }
            const double heard_s = emission.time_s + flight_s(emission.position_m, in.position_m);
            if (!*move) {
                note_relayed(relay.end_name(near), heard_s, emission.frame, {});
                continue;
            }
            const double between_s = protocol::distance_between(in.position_m, out.position_m) /
                                     scenario().adversary_speed_m_s();
            const Emission sent{(*move)->frame, relay.end_name(1 - near), out.position_m,
                                heard_s + (*move)->delay_s + between_s, &out.reaches};
            note_relayed(relay.end_name(near), heard_s, emission.frame, sent);
            passed[index] = true;
            pass_analog_relays(sent, passed);
            passed[index] = false;
        }
    }
}

void Tracer::note_burst(const RelayedBurst& burst) {
    const auto radios = scenario::devices_of(scenario());
    const auto in = std::ranges::find(radios, burst.from_end, &scenario::NamedDevice::name);
    const auto out = std::ranges::find(radios, burst.to_end, &scenario::NamedDevice::name);
    bool holds_a_frame = false;
    for (const Emission& emission : recent_) {
        if (!lists(in->relay_end->reaches, emission.sender)) {
            continue;
        }
        const ClockTruth& in_clock = clocks_[static_cast<std::size_t>(in - radios.begin())];
        const ClockTruth& out_clock = clocks_[static_cast<std::size_t>(out - radios.begin())];
        const double heard_s = emission.time_s + flight_s(emission.position_m, in->position_m);
        const double into_burst_s =
            (heard_s - in_clock.receive_lag_s - in_clock.air_time_s(burst.heard)) *
            (1.0 + in_clock.clock_ppm * 1e-6);
        if (into_burst_s >= 0.0 && into_burst_s < burst.duration_s) {
            holds_a_frame = true;
            note_relayed(burst.from_end, heard_s, emission.frame,
                         {emission.frame, burst.to_end, out->position_m,
                          out_clock.air_time_s(burst.sent + into_burst_s) + out_clock.send_lag_s,
                          &out->relay_end->reaches});
        }
    }
    if (!holds_a_frame) {
        emit({.type = "Receive", .node = in->name, .time = burst.heard, .clock = in->name});
        emit({.type = "Dcast",
              .node = out->name,
              .time = burst.sent,
              .clock = out->name,
              .reaches = out->relay_end->reaches});
    }
}

}  // namespace securend::controller
