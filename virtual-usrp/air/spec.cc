// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/spec.h"

#include "air/models.h"
#include "air/topology.h"
#include "air/units.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <stdexcept>

namespace securend::air {
namespace {

using Names = std::set<std::string>;

void require(bool holds, const std::string& subject, const std::string& complaint) {
    if (!holds) {
        throw std::invalid_argument(subject + ": " + complaint);
    }
}

bool all_within(const std::array<double, 3>& vector, double limit) {
    return std::ranges::all_of(vector, [&](double x) { return std::abs(x) <= limit; });
}

void require_known(const std::vector<std::string>& names, const Names& known,
                   const std::string& subject) {
    for (const std::string& name : names) {
        require(known.contains(name), subject, "there is no \"" + name + "\" on the air");
    }
}

void check(const std::vector<Tap>& taps, double earliest_ns, const std::string& subject) {
    double energy = 0.0;
    for (const Tap& tap : taps) {
        require(
            within(tap.delay_ns, earliest_ns, 1e5), subject,
            "a tap's delay_ns must be " + std::to_string(std::lround(earliest_ns)) + " to 100000");
        energy += std::norm(tap.gain);
    }
    require(taps.empty() || std::isnormal(energy), subject,
            "the taps' gains must be finite, and not all zero");
}

void check(const Imperfections& flaws, const std::string& subject) {
    require(within(flaws.warm_up_drift_ns.value_or(0), -100, 100), subject,
            "warm_up_drift_ns must be within 100");
    require(within(flaws.warm_up_s.value_or(1), 1e-3, 1e6), subject,
            "warm_up_s must be 0.001 to 1e6");
    require(within(flaws.leakage_reflections_db.value_or(0), -200, 20), subject,
            "leakage_reflections_db must be -200 to 20");
    require(within(flaws.start_delay_ns, 0, 1e4), subject, "start_delay_ns must be 0 to 10000");
}

void check(const RadioSpec& radio, const Names& radios) {
    const std::string subject = "radio \"" + radio.name + "\"";
    const Model& model = find_model(radio.model);
    require(all_within(radio.position_m, 1e8), subject, "position_m must be within 1e8 m");
    require(all_within(radio.velocity_m_s, 1e4), subject, "velocity_m_s must be within 1e4 m/s");
    require(within(radio.clock_ppm, -1000, 1000), subject, "clock_ppm must be within 1000");
    require(within(radio.report_delay_s, 0, 3600), subject, "report_delay_s must be 0 to 3600");
    require(within(radio.gps_error_m, 0, 250), subject, "gps_error_m must be 0 to 250");
    require(radio.clock != ClockKind::gpsdo || !model.gps_lock_sensor.empty(), subject,
            "a " + model.name + " takes no GPSDO");
    require_known(radio.reaches.value_or(std::vector<std::string>()), radios, subject);
    check(radio.imperfections, subject);
    check(radio.tx_response, 0, subject);
}

void check(const LinkSpec& link, const Names& radios) {
    const std::string subject = "link from \"" + link.from + "\" to \"" + link.to + "\"";
    require_known({link.from, link.to}, radios, subject);
    require(within(link.nlos_m, 0, 1e8), subject, "nlos_m must be 0 to 1e8");
    check(link.taps, -kMaxAdvance_ns, subject);
}

void check(const AnalogRelaySpec& relay, const Names& reachable) {
    const std::string subject = "relay \"" + relay.name + "\"";
    require(within(relay.delay_ns, -kMaxAdvance_ns, 1e10), subject,
            "delay_ns must be -1000 to 1e10");
    require(within(relay.gain_db, -200, 200), subject, "gain_db must be within 200");
    require(within(relay.carrier_shift_hz, -1e10, 1e10), subject,
            "carrier_shift_hz must be within 1e10");
    for (const RelayEndSpec& end : relay.ends) {
        require(all_within(end.position_m, 1e8), subject, "position_m must be within 1e8 m");
        require_known(end.reaches, reachable, subject);
    }
}

void check(const InterferenceSpec& interference) {
    const std::string subject = "interference";
    double energy = 0.0;
    for (const std::complex<double> sample : interference.samples) {
        energy += std::norm(sample);
    }
    require(std::isnormal(energy), subject, "the samples must be finite, and not all zero");
    require(within(interference.sample_rate_hz, 1e3, 1e10), subject,
            "sample_rate_hz must be 1e3 to 1e10");
    require(within(interference.power_over_noise_db, -200, 200), subject,
            "power_over_noise_db must be within 200");
    require(within(interference.frequency_offset_hz, -1e10, 1e10), subject,
            "frequency_offset_hz must be within 1e10");
    require(within(interference.duty_cycle, 1e-9, 1), subject,
            "duty_cycle must be above 0 and at most 1");
}

}  // namespace

void check_air_name(const std::string& name) {
    constexpr const char* kLetters =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    if (name.empty() || name.size() > 32 || name.find_first_not_of(kLetters) != std::string::npos) {
        throw std::invalid_argument("an air's name must be 1 to 32 letters, digits, '-' and '_'");
    }
}

void validate(const AirSpec& spec) {
    if (!spec.name.empty()) {
        check_air_name(spec.name);
    }
    require(within(spec.origin.latitude_deg, -90, 90) &&
                within(spec.origin.longitude_deg, -180, 180) &&
                within(spec.origin.height_m, -1e7, 1e7),
            "air", "the origin's latitude must be within 90, its longitude 180 and its height 1e7");
    require(within(spec.snr_db.value_or(0), -100, 200), "air", "snr_db must be -100 to 200");
    require(spec.start_time_s >= 0 && spec.start_time_s <= 10'000'000'000, "air",
            "start_time_s must be 0 to 1e10");
    require(spec.propagation_speed_m_s >= 1 && spec.adversary_speed_m_s >= 1, "air",
            "speeds must be at least 1 m/s");
    Names radios;
    for (const RadioSpec& radio : spec.radios) {
        require(!radio.name.empty(), "air", "a radio has no name");
        require(radios.insert(radio.name).second, "air", "two radios are named " + radio.name);
    }
    Names reachable = radios;
    for (const AnalogRelaySpec& relay : spec.relays) {
        require(reachable.insert(end_name(relay, 0)).second &&
                    reachable.insert(end_name(relay, 1)).second,
                "relay \"" + relay.name + "\"", "the name is taken");
    }
    for (const RadioSpec& radio : spec.radios) {
        check(radio, radios);
    }
    for (const LinkSpec& link : spec.links) {
        check(link, radios);
    }
    for (const AnalogRelaySpec& relay : spec.relays) {
        check(relay, reachable);
    }
    for (const InterferenceSpec& interference : spec.interference) {
        check(interference);
    }
}

}  // namespace securend::air
