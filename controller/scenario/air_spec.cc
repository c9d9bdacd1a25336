// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/air_spec.h"

#include "air/room.h"
#include "common/iq_file.h"
#include "controller/scenario/taps_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace securend::scenario {
namespace {

constexpr std::size_t kMostInterferenceSamples = std::size_t{1} << 24U;

air::InterferenceSpec read_interference(const Interference& source) {
    IqFile file(source.file, source.datatype);
    if (file.whole_samples() > kMostInterferenceSamples) {
        throw InputError(source.file.string(), 0,
                         fmt::format("has more than {} samples", kMostInterferenceSamples));
    }
    std::vector<std::complex<float>> samples = file.read(0, kMostInterferenceSamples);
    double energy = 0.0;
    for (const std::complex<double> sample : samples) {
        energy += std::norm(sample);
    }
    if (!std::isnormal(energy)) {
        throw InputError(
            source.file.string(), 0,
            "holds no signal, or values that are not numbers; is it " + source.datatype + "?");
    }
    return {std::move(samples), source.sample_rate_hz, source.power_db, source.frequency_offset_hz,
            source.duty_cycle};
}

air::InterferenceSpec noise_of(const Jammer& jammer, double sample_rate_hz) {
    std::mt19937_64 random;
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U) + 1, -53); };
    std::vector<std::complex<float>> samples(std::size_t{1} << 16U);
    for (std::complex<float>& sample : samples) {
        const double magnitude = std::sqrt(-std::log(uniform()));
        sample = std::polar(magnitude, 2 * std::numbers::pi * uniform());
    }
    return {std::move(samples), sample_rate_hz, jammer.power_db};
}

/// The air calls the ends of a relay NAME.0 and NAME.1.
air::RelayEndSpec end_spec(const Scenario& scenario, const RelayEnd& end) {
    air::RelayEndSpec spec{end.position_m, end.reaches};
    for (const Relay& other : scenario.relays) {
        std::ranges::replace(spec.reaches, other.end_name(0), other.name + ".0");
        std::ranges::replace(spec.reaches, other.end_name(1), other.name + ".1");
    }
    return spec;
}

void add_radios(const Scenario& scenario, air::AirSpec& spec) {
    for (const NamedDevice& radio : devices_of(scenario)) {
        // Unless the scenario says otherwise, the reference that the host selects is also the one
        // that is wired.
        const VirtualRadio simulated =
            radio.device->simulated.value_or(VirtualRadio{.clock = radio.device->reference()});
        spec.radios.push_back({.name = radio.name,
                               .model = simulated.model,
                               .position_m = radio.position_m,
                               .clock = simulated.clock,
                               .clock_ppm = simulated.clock_ppm,
                               .report_delay_s = simulated.report_delay_ms * 1e-3,
                               .velocity_m_s = simulated.velocity_m_s.value_or(Position{})});
        spec.radios.back().gps_error_m = simulated.gps_error_m.value_or(0.0);
        spec.radios.back().gps_has_fix = simulated.gps_has_fix.value_or(true);
        spec.radios.back().imperfections = simulated.imperfections;
        if (simulated.response_file) {
            spec.radios.back().tx_response =
                scenario.origin.reading(radio.key + ".virtual.response_file",
                                        [&] { return read_taps(*simulated.response_file); });
        }
        if (radio.relay_end != nullptr) {
            spec.radios.back().reaches = radio.relay_end->reaches;
            // A radio's own leakage reaches it too.
            spec.radios.back().reaches->push_back(radio.name);
        }
    }
}

void add_links(const Scenario& scenario, air::AirSpec& spec) {
    for (std::size_t i = 0; i < scenario.air.links.size(); ++i) {
        const Link& link = scenario.air.links[i];
        air::LinkSpec forward{
            .from = link.from, .to = link.to, .up = link.up, .nlos_m = link.nlos_m};
        if (link.taps_file) {
            forward.taps = scenario.origin.reading(fmt::format("air.link.{}.taps_file", i),
                                                   [&] { return read_taps(*link.taps_file); });
        }
        spec.links.push_back(forward);
        if (link.both_ways) {
            std::swap(forward.from, forward.to);
            spec.links.push_back(forward);
        }
    }
}

/// Gives the spec's entry for one direction, and lists it if it has none.
air::LinkSpec& link_between(const Node& from, const Node& to, air::AirSpec& spec) {
    const auto link = std::ranges::find_if(spec.links, [&](const air::LinkSpec& listed) {
        return listed.from == from.name && listed.to == to.name;
    });
    return link != spec.links.end() ? *link
                                    : *spec.links.insert(link, {.from = from.name, .to = to.name});
}

void add_room(const Scenario& scenario, const Room& room, air::AirSpec& spec) {
    for (const Node& from : scenario.nodes) {
        for (const Node& to : scenario.nodes) {
            if (&from == &to || cable_between(scenario, from, to) != nullptr) {
                continue;
            }
            if (air::LinkSpec& link = link_between(from, to, spec); link.taps.empty()) {
                link.taps = air::room_taps(room.size_m, room.wall_loss_db, from.position_m,
                                           to.position_m, scenario.center_freq_hz());
            }
        }
    }
}

/// To the air, a cable is a detour that takes as long.
void add_cables(const Scenario& scenario, air::AirSpec& spec) {
    const auto lengthen = [&](const Node& from, const Node& to) {
        link_between(from, to, spec).nlos_m +=
            std::max(0.0, stated_flight_s(scenario, from, to) * spec.propagation_speed_m_s -
                              protocol::distance_between(from.position_m, to.position_m));
    };
    for (const Cable& cable : scenario.cables) {
        const Node& one = scenario.node_named(cable.from);
        const Node& other = scenario.node_named(cable.to);
        lengthen(one, other);
        lengthen(other, one);
    }
}

}  // namespace

air::AirSpec air_spec_of(const Scenario& scenario) {
    air::AirSpec spec{
        .seed = static_cast<std::uint64_t>(scenario.air.seed),
        .snr_db = scenario.air.snr_db,
        .start_time_s = static_cast<std::int64_t>(scenario.air.start_time_s),
        .propagation_speed_m_s = scenario.protocol.velocity_factor * air::kSpeedOfLight_m_s,
        .adversary_speed_m_s = scenario.adversary_speed_m_s()};
    if (const std::optional<Geodetic>& origin = scenario.location.origin) {
        spec.origin = {origin->latitude_deg, origin->longitude_deg, origin->height_m};
    }
    spec.name = scenario.air.name.value_or("");
    spec.taps_frequency_hz = scenario.center_freq_hz();
    add_radios(scenario, spec);
    add_links(scenario, spec);
    add_cables(scenario, spec);
    if (scenario.air.room) {
        add_room(scenario, *scenario.air.room, spec);
    }
    for (const Relay& relay : scenario.relays) {
        if (relay.kind == RelayKind::analog) {
            spec.relays.push_back(
                {.name = relay.name,
                 .enabled = relay.enabled,
                 .delay_ns = relay.delay_ns,
                 .one_way = relay.one_way,
                 .gain_db = relay.gain_db,
                 .carrier_shift_hz = relay.carrier_shift_hz,
                 .ends = {end_spec(scenario, relay.ends[0]), end_spec(scenario, relay.ends[1])}});
        }
    }
    for (std::size_t i = 0; i < scenario.air.interference.size(); ++i) {
        spec.interference.push_back(scenario.origin.reading(
            fmt::format("air.interference.{}.file", i),
            [&] { return read_interference(scenario.air.interference[i]); }));
    }
    if (scenario.air.jammer && scenario.air.jammer->enabled) {
        spec.interference.push_back(noise_of(*scenario.air.jammer, scenario.radio.sample_rate_hz));
    }
    return spec;
}

}  // namespace securend::scenario
