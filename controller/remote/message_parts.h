// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/messages.h"

#include <algorithm>
#include <cmath>

/// The JSON form of what messages carry, as a schema for common/json_fields.h. Each function
/// serves writing and reading alike, so one that converts does so there and back.
namespace securend::remote {

std::string to_base64(std::span<const std::byte> bytes);

/// The result is empty unless `text` is base64.
std::optional<std::string> from_base64(const std::string& text);

/// Throws InputError unless the value of `key` is sound.
void require_sound(bool is_sound, std::string_view key);

/// JSON has no infinity and no NaN, so this number is sent in their place.
inline constexpr double kHugeNumber = 1e30;

/// A list of bytes, floats or samples travels as one string of base64.
template <typename List>
concept Packed = std::ranges::contiguous_range<List> &&
                 (std::same_as<std::ranges::range_value_t<List>, std::uint8_t> ||
                  std::same_as<std::ranges::range_value_t<List>, float> ||
                  std::same_as<std::ranges::range_value_t<List>, std::complex<float>>);

struct PartsSchema {
    template <typename Choice>
    static void choice(auto& field, const char* key, Choice& value, Choice last) {
        auto index = static_cast<std::size_t>(value);
        field(key, index);
        require_sound(index <= static_cast<std::size_t>(last), key);
        value = static_cast<Choice>(index);
    }

    static std::string to_text(const Packed auto& list) {
        return to_base64(std::as_bytes(std::span(list)));
    }

    template <Packed List>
    static bool from_text(const std::string& text, List& list) {
        const std::optional<std::string> bytes = from_base64(text);
        if constexpr (requires { list.resize(0); }) {
            list.resize(bytes ? bytes->size() / sizeof(list[0]) : 0);
        }
        if (!bytes || bytes->size() != std::span(list).size_bytes()) {
            return false;
        }
        std::ranges::copy(std::as_bytes(std::span(*bytes)),
                          std::as_writable_bytes(std::span(list)).begin());
        return std::ranges::all_of(list, [](auto value) { return std::abs(1.0F * value) < 1e6F; });
    }

    static std::string to_text(const protocol::Kind* kind) { return std::string(kind->name); }

    static bool from_text(const std::string& name, const protocol::Kind*& kind) {
        kind = protocol::find_kind(name);
        return kind != nullptr;
    }

    /// Describes a power that may be infinite, and keeps a larger number from overflowing it.
    static void power(auto& field, const char* key, float& value) {
        double number = value;
        field(key, number);
        value = std::abs(number) < kHugeNumber ? static_cast<float>(number)
                                               : std::numeric_limits<float>::infinity();
    }

    static void require_whole(const FrequencyResponse& response) {
        require_sound(response.empty() || response.size() == kResponsePoints, "response");
    }

    static void fields(Frame& frame, auto& field) {
        field("seed", frame.seed);
        field("payload", frame.payload);
        require_sound(frame.payload.size() <= kMaxPayloadBytes, "payload");
    }

    static void fields(Reception& reception, auto& field) {
        field("frame", reception.frame);
        describe(reception, field);
        require_whole(reception.response);
        require_whole(reception.channel);
    }

    /// These two records hold responses by which a receiver divides.
    template <typename Record>
        requires std::same_as<Record, protocol::NodeSettings> || std::same_as<Record, protocol::Hop>
    static void fields(Record& record, auto& field) {
        describe(record, field);
        for (const FrequencyResponse& response : record.responses) {
            require_whole(response);
            require_sound(
                std::ranges::any_of(response, [](auto gain) { return abs(gain) > 1e-6F; }),
                "response");
        }
    }

    // Structured bindings make a new member of a struct fail to build until it is sent too.

    static void fields(protocol::Echo& echo, auto& field) {
        auto& [delay_s, tilt_s, response] = echo;
        field("delay_s", delay_s);
        field("tilt_s", tilt_s);
        field("response", response);
        require_whole(response);
    }

    static void fields(protocol::Task& task, auto& field) {
        auto& [action, round, peer] = task;
        choice(field, "action", action, protocol::Task::Action::join_group);
        field("round", round);
        field("peer", peer);
    }

    static void fields(protocol::Event& event, auto& field) {
        auto& [type, time, frame, peer, time_sigma_ns] = event;
        choice(field, "type", type, protocol::Event::Type::receive);
        field("time", time);
        field("frame", frame);
        field("peer", peer);
        field("time_sigma_ns", time_sigma_ns);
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
        describe(decision, field);
        field("frames", decision.frames);
        field("timed_frame", decision.timed_frame);
        field("declarations", decision.declarations);
        require_sound(decision.verdict != protocol::Verdict::accept ||
                          (decision.distance_m && !decision.declarations.empty()),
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

    static void fields(controller::Fix& fix, auto& field) { describe_fix(fix, field); }

    static void fields(controller::RelayedBurst& burst, auto& field) {
        field("heard", burst.heard);
        field("sent", burst.sent);
        field("duration_s", burst.duration_s);
    }

    static void fields(controller::SummaryRequest& order, auto& field) {
        choice(field, "kind", order.kind, controller::SummaryRequest::Kind::first_samples);
        field("samples", order.samples);
    }

    static void fields(controller::StreamSummary& summary, auto& field) {
        auto& [samples, gaps, steps_back, peak, noise_power] = summary.reading;
        field("samples", samples);
        field("gaps", gaps);
        field("steps_back", steps_back);
        power(field, "peak", peak);
        power(field, "noise_power", noise_power);
        field("stretches", summary.stretches);
        require_sound(summary.stretches.size() <= 2, "stretches");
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
