// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/messages.h"

#include <algorithm>
#include <cmath>

/// The JSON form of what messages carry, as a schema for common/json_fields.h. Each function
/// serves writing and reading alike, so one that converts does so there and back.
namespace securend::remote {

std::string to_base64(std::span<const std::byte> bytes);

/// Throws InputError.
std::string from_base64(const std::string& text);

/// Throws InputError unless the value of `key` is sound.
void require_sound(bool is_sound, std::string_view key);

/// The form has no infinity, and sums of these must not overflow.
inline constexpr double kHugeNumber = 1e30;
inline constexpr std::int64_t kMostSeconds = std::int64_t{1} << 40U;

struct PartsSchema {
    template <typename Choice>
    static void choice(auto& field, const char* key, Choice& value, Choice last) {
        auto index = static_cast<std::size_t>(value);
        field(key, index);
        require_sound(index <= static_cast<std::size_t>(last), key);
        value = static_cast<Choice>(index);
    }

    /// A list of bytes, floats or samples, as one string.
    template <typename List>
    static void packed(auto& field, const char* key, List& list) {
        const std::string before = to_base64(std::as_bytes(std::span(list)));
        std::string text = before;
        field(key, text);
        if (text == before) {
            return;
        }
        const std::string bytes = from_base64(text);
        if constexpr (requires { list.resize(0); }) {
            list.resize(bytes.size() / sizeof(list[0]));
        }
        require_sound(bytes.size() == std::span(list).size_bytes(), key);
        std::ranges::copy(std::as_bytes(std::span(bytes)),
                          std::as_writable_bytes(std::span(list)).begin());
        if constexpr (!std::is_integral_v<typename List::value_type>) {
            require_sound(std::ranges::all_of(list, [](auto v) { return std::abs(v) < 1e6F; }),
                          key);
        }
    }

    template <typename Real>
    static void unbounded(auto& field, const char* key, Real& value) {
        double number =
            std::clamp<double>(std::isnan(value) ? kHugeNumber : value, -kHugeNumber, kHugeNumber);
        field(key, number);
        value = std::abs(number) < kHugeNumber
                    ? static_cast<Real>(number)
                    : std::copysign(std::numeric_limits<Real>::infinity(), number < 0 ? -1.F : 1.F);
    }

    static void fields(Timestamp& time, auto& field) {
        std::int64_t seconds = time.seconds();
        double fraction_s = time.fraction_s();
        field("s", seconds);
        field("fraction_s", fraction_s);
        require_sound(
            seconds > -kMostSeconds && seconds < kMostSeconds && fraction_s >= 0 && fraction_s < 1,
            "time");
        time = {seconds, fraction_s};
    }

    static void fields(Frame& frame, auto& field) {
        packed(field, "seed", frame.seed);
        packed(field, "payload", frame.payload);
        require_sound(frame.payload.size() <= kMaxPayloadBytes, "payload");
    }

    static void packed_response(auto& field, FrequencyResponse& response) {
        packed(field, "response", response);
        require_sound(response.empty() || response.size() == kResponsePoints, "response");
    }

    static void fields(Reception& reception, auto& field) {
        auto& [frame, time, quality, profile, response, tilt_ns] = reception;
        field("frame", frame);
        field("time", time);
        unbounded(field, "snr_db", quality.snr_db);
        unbounded(field, "time_sigma_ns", quality.time_sigma_ns);
        field("integrity", quality.integrity);
        packed(field, "magnitudes", profile.magnitudes);
        field("step_ns", profile.step_ns);
        field("first_path_ns", profile.first_path_ns);
        field("shape_score_db", quality.shape_score_db);
        packed(field, "expected", profile.expected);
        packed_response(field, response);
        unbounded(field, "tilt_ns", tilt_ns);
    }

    // Structured bindings make a new member of a struct fail to build until it is sent too.

    static void fields(protocol::Policy& policy, auto& field) {
        auto& [kind, range_m, tolerance_m, speed_m_s, reply_delay_s, double_sided, exchanges,
               timeout_s, lifetime_s, noise, max_location_error_m, shape] = policy;
        std::string kind_name(kind->name);
        field("kind", kind_name);
        kind = protocol::find_kind(kind_name);
        require_sound(kind != nullptr, "kind");
        field("range_m", range_m);
        field("tolerance_m", tolerance_m);
        field("propagation_speed_m_s", speed_m_s);
        field("reply_delay_s", reply_delay_s);
        field("double_sided", double_sided);
        field("exchanges_per_decision", exchanges);
        field("timeout_s", timeout_s);
        field("neighbor_lifetime_s", lifetime_s);
        field("sigma_at_0_db_m", noise.sigma_at_0_db_m);
        field("noise_allowance_m", noise.allowance_m);
        field("max_location_error_m", max_location_error_m);
        field("shape", shape);
    }

    static void fields(protocol::ShapeLimit& limit, auto& field) {
        auto& [threshold_db, snr_db] = limit;
        field("threshold_db", threshold_db);
        field("snr_db", snr_db);
    }

    static void fields(protocol::Echo& echo, auto& field) {
        auto& [delay_s, tilt_s, response] = echo;
        field("delay_s", delay_s);
        unbounded(field, "tilt_s", tilt_s);
        packed_response(field, response);
    }

    static void fields(protocol::RadioDelays& delays, auto& field) {
        auto& [transmit_s, receive_s, echo_s, echo_limit_s, tilt_s, widening_s] = delays;
        field("transmit_s", transmit_s);
        field("receive_s", receive_s);
        field("echo_s", echo_s);
        field("echo_limit_s", echo_limit_s);
        field("echo_tilt_s", tilt_s);
        field("most_echo_widening_s", widening_s);
    }

    struct PackedResponse {
        FrequencyResponse gains;
    };

    static void fields(PackedResponse& response, auto& field) {
        packed_response(field, response.gains);
        require_sound(std::ranges::any_of(response.gains, [](auto v) { return abs(v) > 1e-6F; }),
                      "response");
    }

    using NamedKey = std::pair<std::string, protocol::PublicKey>;

    static void fields(NamedKey& key, auto& field) {
        field("name", key.first);
        packed(field, "key", key.second);
    }

    static void fields(protocol::NodeSettings& settings, auto& field) {
        auto& [name, policy, run, trusted_keys, location, delays, airtime, error_m, responses] =
            settings;
        field("name", name);
        field("policy", policy);
        packed(field, "run", run);
        std::vector<NamedKey> keys(trusted_keys.begin(), trusted_keys.end());
        field("trusted_keys", keys);
        trusted_keys = {keys.begin(), keys.end()};
        field("location_m", location);
        field("delays", delays);
        field("before_marker_s", airtime.before_marker_s);
        field("after_marker_s", airtime.after_marker_s);
        field("location_error_m", error_m);
        std::vector<PackedResponse> packs;
        std::ranges::transform(
            responses, std::back_inserter(packs),
            [](const FrequencyResponse& gains) { return PackedResponse{gains}; });
        field("responses", packs);
        responses.resize(packs.size());
        std::ranges::transform(packs, responses.begin(), &PackedResponse::gains);
    }

    static void fields(protocol::Task& task, auto& field) {
        auto& [action, round, peer] = task;
        choice(field, "action", action, protocol::Task::Action::send_beacon);
        field("round", round);
        field("peer", peer);
    }

    static void fields(protocol::Event& event, auto& field) {
        auto& [type, time, frame, peer, time_sigma_ns] = event;
        choice(field, "type", type, protocol::Event::Type::receive);
        field("time", time);
        field("frame", frame);
        field("peer", peer);
        unbounded(field, "time_sigma_ns", time_sigma_ns);
    }

    static void fields(protocol::FrameTime& frame, auto& field) {
        field("type", frame.type);
        field("sent", frame.sent);
        field("time", frame.time);
    }

    static void fields(protocol::Declaration& declaration, auto& field) {
        field("from", declaration.from);
        field("to", declaration.to);
        field("time", declaration.time);
    }

    static void fields(protocol::Decision& decision, auto& field) {
        auto& [round, kind, verifier, peer, verdict, reason, time, tof_ns, distance_m,
               location_distance_m, accepted, snr_db, sigma_m, integrity, frames, timed_frame,
               declarations, location_error_m, fastest_relay_ns, shape_score_db] = decision;
        field("round", round);
        field("protocol", kind);
        field("verifier", verifier);
        field("peer", peer);
        choice(field, "verdict", verdict, protocol::Verdict::no_result);
        field("reason", reason);
        field("time", time);
        field("tof_ns", tof_ns);
        field("distance_m", distance_m);
        field("location_distance_m", location_distance_m);
        unbounded(field, "shortest_accepted_m", accepted.shortest_m);
        unbounded(field, "longest_accepted_m", accepted.longest_m);
        field("snr_db", snr_db);
        field("sigma_m", sigma_m);
        field("integrity", integrity);
        field("location_error_m", location_error_m);
        field("fastest_relay_caught_ns", fastest_relay_ns);
        field("shape_score_db", shape_score_db);
        field("frames", frames);
        field("timed_frame", timed_frame);
        field("declarations", declarations);
        require_sound(verdict != protocol::Verdict::accept || (distance_m && !declarations.empty()),
                      "verdict");
    }

    static void fields(protocol::NodeOutput& output, auto& field) {
        auto& [events, decisions, faults, echoes] = output;
        field("events", events);
        field("decisions", decisions);
        field("faults", faults);
        field("echoes", echoes);
    }

    static void fields(protocol::NodeCounters& counters, auto& field) {
        auto& [sent, verified, bad_signatures, late, underflows, overflows, time_jumps] = counters;
        field("sent", sent);
        field("verified", verified);
        field("bad_signatures", bad_signatures);
        field("late", late);
        field("underflows", underflows);
        field("overflows", overflows);
        field("time_jumps", time_jumps);
    }

    static void fields(protocol::Neighbor& neighbor, auto& field) {
        auto& [name, distance_m, both_ways, expires] = neighbor;
        field("name", name);
        field("distance_m", distance_m);
        field("both_ways", both_ways);
        field("expires", expires);
    }

    static void fields(controller::StationStatus& status, auto& field) {
        auto& [name, detected, decoded, untimed, counters, neighbors, trouble, samples, clipped] =
            status;
        field("name", name);
        field("frames_detected", detected);
        field("frames_decoded", decoded);
        field("frames_untimed", untimed);
        field("frames_clipped", clipped);
        field("counters", counters);
        field("neighbors", neighbors);
        field("trouble", trouble);
        field("samples", samples);
    }

    static void fields(controller::Fix& fix, auto& field) {
        describe_fix(fix, [&](const char* key, double& value) { unbounded(field, key, value); });
    }

    static void fields(calibration::RadioSetting& setting, auto& field) {
        calibration::describe(setting, field);
    }

    static void fields(controller::RelayedBurst& burst, auto& field) {
        field("heard", burst.heard);
        field("sent", burst.sent);
        field("duration_s", burst.duration_s);
    }

    static void fields(controller::DigestOrder& order, auto& field) {
        choice(field, "kind", order.kind, controller::DigestOrder::Kind::opening);
        field("samples", order.samples);
    }

    static void fields(controller::Digest& digest, auto& field) {
        auto& [samples, gaps, steps_back, peak, noise_power] = digest.reading;
        field("samples", samples);
        field("gaps", gaps);
        field("steps_back", steps_back);
        unbounded(field, "peak", peak);
        unbounded(field, "noise_power", noise_power);
        std::size_t count = digest.stretches.size();
        field("stretches", count);
        constexpr std::array kKeys{"first", "second"};
        require_sound(count <= kKeys.size(), "stretches");
        digest.stretches.resize(count);
        for (std::size_t i = 0; i < count; ++i) {
            packed(field, kKeys.at(i), digest.stretches[i]);
        }
    }

    static void fields(controller::RadioFailure& failure, auto& field) {
        auto& [radio, step, problem, remedy, refused_key] = failure;
        field("radio", radio);
        choice(field, "step", step, controller::RadioFailure::Step::pps);
        field("problem", problem);
        field("remedy", remedy);
        field("refused_key", refused_key);
    }
};

}  // namespace securend::remote
