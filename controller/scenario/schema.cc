// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/paced_air.h"
#include "common/iq_file.h"
#include "controller/scenario/fields.h"

#include <algorithm>

namespace securend::scenario {
namespace {

constexpr Limits kGain_db{-30, 100};
constexpr Limits kRound{1, 1e12};
constexpr Limits kTimeError_ns{-1e4, 1e4};
constexpr Limits kSpeed_m_s{0, 1e4};
constexpr Limits kLocationError_m{0, 1e4};

std::vector<std::string> clock_names() {
    return {"free", "shared", "gpsdo"};
}

std::vector<std::string> fault_names() {
    return {"overflow",  "late-burst", "headless-burst", "underflow",      "stalled-host",
            "lost-lock", "pps-offset", "time-jump",      "hardware-delay", "vanish"};
}

void describe_radio(Fields& fields, RadioSection& radio) {
    fields.optional("sample_rate", radio.sample_rate_hz, Limits{1e6, 500e6});
    fields.optional("center_freq", radio.center_freq_hz, Limits{1e6, 8e9});
    fields.optional("master_clock_rate", radio.master_clock_hz, Limits{1e6, 500e6});
    fields.optional("tx_gain_db", radio.tx_gain_db, kGain_db);
    fields.optional("rx_gain_db", radio.rx_gain_db, kGain_db);
    fields.optional("ranging_chips", radio.waveform.ranging_chips,
                    Limits{phy::kMinRangingChips, phy::kMaxRangingChips});
    fields.optional("false_alarm_probability", radio.false_alarm_probability,
                    Limits{phy::kMinProbability, phy::kMaxFalseAlarmProbability});
    fields.optional("false_path_probability", radio.false_path_probability,
                    Limits{phy::kMinProbability, 0.1});
    fields.optional("check_echo", radio.check_echo);
    fields.opt_in("check_shape", radio.check_shape);
    fields.optional("hop_span_hz", radio.hop_span_hz, Limits{1e6, 2e9});
}

void describe_protocol(Fields& fields, ProtocolSection& protocol) {
    fields.required("kind", protocol.kind, protocol::kind_names());
    fields.optional("range_m", protocol.range_m, Limits{1e-3, 1e7});
    fields.optional("tolerance_m", protocol.tolerance_m, Limits{0, 1e7});
    fields.optional("short_tolerance_m", protocol.short_tolerance_m, Limits{0, 1e7});
    fields.optional("reply_delay_ms", protocol.reply_delay_ms, Limits{0.01, 1000});
    fields.optional("double_sided", protocol.double_sided);
    fields.optional("group", protocol.group);
    fields.optional("slot_ms", protocol.slot_ms, Limits{0.01, 1000});
    fields.optional("rounds", protocol.rounds, kRound);
    fields.optional("exchanges_per_decision", protocol.exchanges_per_decision, Limits{1, 1000});
    fields.optional("timeout_ms", protocol.timeout_ms, Limits{0.1, 60e3});
    fields.optional("neighbor_lifetime_s", protocol.neighbor_lifetime_s, Limits{1e-3, 1e6});
    fields.optional("velocity_factor", protocol.velocity_factor, Limits{0.1, 1});
}

void describe_geodetic(Fields& fields, Geodetic& place) {
    fields.required("latitude_deg", place.latitude_deg, Limits{-90, 90});
    fields.required("longitude_deg", place.longitude_deg, Limits{-180, 180});
    fields.required("height_m", place.height_m, Limits{-1e4, 1e5});
}

void describe_location(Fields& fields, LocationSection& location) {
    fields.optional("max_speed_m_s", location.max_speed_m_s, kSpeed_m_s);
    fields.optional("max_age_s", location.max_age_s, Limits{2, 1e6});
    fields.optional("max_error_m", location.max_error_m, kLocationError_m);
    fields.optional("origin", location.origin, describe_geodetic);
}

/// Describes the position of a node or a relay's end. One that follows from 'position_wgs84' is not
/// written.
void describe_position(Fields& fields, auto& owner) {
    owner.has_position = fields.has("position_m", owner.has_position && !owner.position_wgs84);
    if (owner.has_position) {
        fields.required("position_m", owner.position_m);
    }
}

void describe_virtual(Fields& fields, VirtualRadio& radio) {
    fields.optional("model", radio.model, air::model_names());
    fields.optional("clock", radio.clock, clock_names());
    fields.optional("clock_ppm", radio.clock_ppm, Limits{-100, 100});
    fields.optional("report_delay_ms", radio.report_delay_ms, Limits{0, 1000});
    fields.optional("velocity_m_s", radio.velocity_m_s);
    fields.optional("gps_error_m", radio.gps_error_m, Limits{0, 250});
    fields.optional("gps_has_fix", radio.gps_has_fix);
    air::Imperfections& flaws = radio.imperfections;
    fields.opt_in("realistic", flaws.realistic);
    fields.optional("warm_up_drift_ns", flaws.warm_up_drift_ns, Limits{-100, 100});
    fields.optional("warm_up_s", flaws.warm_up_s, Limits{1e-3, 1e6});
    fields.optional("leakage_reflections_db", flaws.leakage_reflections_db, Limits{-200, 20});
    fields.opt_in("start_delay_ns", flaws.start_delay_ns, Limits{0, 1e4});
    fields.optional("response_file", radio.response_file);
}

void describe_device(Fields& fields, Device& device) {
    if (fields.has("host", !device.host.empty())) {
        fields.required("host", device.host);
    }
    fields.optional("clock", device.clock, clock_names());
    fields.optional("tx_gain_db", device.tx_gain_db, kGain_db);
    fields.optional("rx_gain_db", device.rx_gain_db, kGain_db);
    fields.optional("tx_antenna", device.tx_antenna);
    fields.optional("rx_antenna", device.rx_antenna);
    // What the host selects is also wired, unless the table says otherwise.
    if (device.clock && !device.simulated && fields.has("virtual", false)) {
        device.simulated = VirtualRadio{.clock = *device.clock};
    }
    fields.optional("virtual", device.simulated, describe_virtual);
}

void describe_host(Fields& fields, Host& host) {
    fields.required("name", host.name);
    fields.required("address", host.address);
    fields.required("public_key_file", host.public_key_file);
}

void describe_errors(Fields& fields, NodeErrors& errors) {
    fields.optional("location_m", errors.location_m);
    fields.optional("location_age_s", errors.location_age_s, Limits{0, 1e6});
    fields.optional("clock_ns", errors.clock_ns, kTimeError_ns);
}

void describe_insider(Fields& fields, Insider& insider) {
    fields.optional("claims_position_m", insider.claims_position_m);
    fields.optional("early_ns", insider.early_ns, kTimeError_ns);
}

void describe_node(Fields& fields, Node& node) {
    fields.required("name", node.name);
    describe_position(fields, node);
    fields.optional("position_error_m", node.position_error_m, kLocationError_m);
    fields.optional("location_source", node.location_source,
                    std::vector<std::string>{"scenario", "gpsdo", "gpsd"});
    fields.optional("gpsd", node.gpsd);
    fields.optional("max_speed_m_s", node.max_speed_m_s, kSpeed_m_s);
    fields.required("device", node.device.args);
    fields.optional("key_file", node.key_file);
    fields.optional("protocol", node.protocol, protocol::kind_names());
    describe_device(fields, node.device);
    fields.optional("position_wgs84", node.position_wgs84, describe_geodetic);
    fields.optional("errors", node.errors, describe_errors);
    fields.optional("insider", node.insider, describe_insider);
}

void describe_end(Fields& fields, RelayEnd& end) {
    describe_position(fields, end);
    fields.optional("reaches", end.reaches);
    if (fields.has("device", !end.device.args.empty())) {
        fields.required("device", end.device.args);
    }
    describe_device(fields, end.device);
    fields.optional("position_wgs84", end.position_wgs84, describe_geodetic);
}

void describe_hop_move(Fields& fields, HopMove& move) {
    fields.required("index", move.index, Limits{0, 1000});
    fields.optional("hold_ns", move.hold_ns, Limits{0, 1000});
    fields.optional("gain_db", move.gain_db, Limits{-60, 0});
    fields.optional("phase_deg", move.phase_deg, Limits{-360, 360});
    fields.optional("drop", move.drop);
}

void describe_attack(Fields& fields, Attack& attack) {
    std::vector<std::string> names;
    std::ranges::transform(kTactics, std::back_inserter(names),
                           [](const TacticFacts& tactic) { return std::string(tactic.name); });
    fields.required("tactic", attack.tactic, names);
    fields.optional("frames", attack.frames);
    fields.optional("hold_ns", attack.hold_ns, Limits{0, 1e9});
    fields.optional("advance_ns", attack.advance_ns, Limits{0, 1000});
    fields.optional("look_ns", attack.look_ns, Limits{-1e4, 1e4});
    fields.optional("snr_db", attack.snr_db, Limits{-30, 100});
    fields.optional("boost_db", attack.boost_db, Limits{-40, 40});
    fields.optional("fit_band", attack.fit_band, Limits{0.2, 3});
    fields.opt_in("copy_gain", attack.copy_gain, Limits{-100, 100});
    if (fields.has("enabled", !attack.enabled)) {
        fields.required("enabled", attack.enabled);
    }
    fields.optional("hop", attack.hops, describe_hop_move);
}

void describe_relay(Fields& fields, Relay& relay) {
    fields.required("name", relay.name);
    fields.required("kind", relay.kind, std::vector<std::string>{"analog", "sdr"});
    fields.required("delay_ns", relay.delay_ns, Limits{-1000, 1e9});
    fields.optional("one_way", relay.one_way);
    fields.optional("enabled", relay.enabled);
    fields.optional("gain_db", relay.gain_db, Limits{-60, 60});
    fields.optional("carrier_shift_hz", relay.carrier_shift_hz, Limits{-10e6, 10e6});
    fields.required("ends", relay.ends, describe_end);
    fields.optional("attack", relay.attack, describe_attack);
}

void describe_cable(Fields& fields, Cable& cable) {
    fields.required("from", cable.from);
    fields.required("to", cable.to);
    fields.required("length_m", cable.length_m, Limits{1e-3, 1e6});
    fields.required("velocity_factor", cable.velocity_factor, Limits{0.1, 1});
}

void describe_link(Fields& fields, Link& link) {
    fields.required("from", link.from);
    fields.required("to", link.to);
    fields.optional("both_ways", link.both_ways);
    fields.optional("up", link.up);
    fields.optional("nlos_m", link.nlos_m, Limits{0, 1e7});
    fields.optional("taps_file", link.taps_file);
}

void describe_interference(Fields& fields, Interference& source) {
    fields.required("file", source.file);
    fields.required("datatype", source.datatype, iq_datatype_names());
    fields.required("sample_rate", source.sample_rate_hz, Limits{1e5, 500e6});
    fields.required("power_db", source.power_db, Limits{-40, 80});
    fields.optional("frequency_offset_hz", source.frequency_offset_hz, Limits{-500e6, 500e6});
    fields.optional("duty_cycle", source.duty_cycle, Limits{1e-3, 1});
}

void describe_jammer(Fields& fields, Jammer& jammer) {
    fields.required("power_db", jammer.power_db, Limits{-40, 80});
    fields.optional("enabled", jammer.enabled);
}

void describe_fault(Fields& fields, Fault& fault) {
    fields.required("radio", fault.radio);
    fields.required("kind", fault.kind, fault_names());
    fields.optional("round", fault.round, Limits{0, kRound.most});
    fields.optional("after_ms", fault.after_ms, Limits{0, 1e7});
    fields.optional("duration_ms", fault.duration_ms, Limits{1e-6, 1e9});
    fields.optional("amount_ns", fault.amount_ns, Limits{-1e13, 1e13});
}

void describe_room(Fields& fields, Room& room) {
    fields.required("size_m", room.size_m);
    fields.optional("wall_loss_db", room.wall_loss_db, Limits{0, 100});
}

void describe_air(Fields& fields, AirSection& air) {
    fields.optional("name", air.name);
    fields.optional("seed", air.seed, Limits{0, 0x1p63});
    fields.optional("snr_db", air.snr_db, Limits{-30, 60});
    fields.optional("start_time_s", air.start_time_s, Limits{0, 1e10});
    fields.optional("adversary_velocity_factor", air.adversary_velocity_factor, Limits{0.1, 1});
    fields.optional("random_faults_per_s", air.random_faults_per_s, Limits{0, 1000});
    fields.optional("room", air.room, describe_room);
    fields.optional("link", air.links, describe_link);
    fields.optional("interference", air.interference, describe_interference);
    fields.optional("jammer", air.jammer, describe_jammer);
    fields.optional("fault", air.faults, describe_fault);
}

void describe_change(Fields& fields, Change& change) {
    fields.required("round", change.round, kRound);
    fields.other_keys(change.settings);
}

}  // namespace

void describe_scenario(Fields& fields, Scenario& scenario) {
    std::int64_t format = 1;
    fields.required("format", format, Limits{1, 1});
    fields.optional("calibration", scenario.calibration);
    fields.optional("trusted_keys", scenario.trusted_keys);
    fields.optional("controller_key", scenario.controller_key);
    fields.optional("radio", scenario.radio, describe_radio);
    fields.required("protocol", scenario.protocol, describe_protocol);
    fields.optional("location", scenario.location, describe_location);
    fields.optional("host", scenario.hosts, describe_host);
    fields.required("node", scenario.nodes, describe_node);
    fields.optional("cable", scenario.cables, describe_cable);
    fields.optional("relay", scenario.relays, describe_relay);
    fields.optional("air", scenario.air, describe_air);
    fields.optional("change", scenario.changes, describe_change);
}

}  // namespace securend::scenario
