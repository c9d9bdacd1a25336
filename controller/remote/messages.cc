// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/remote/messages.h"

#include "common/json_fields.h"
#include "controller/remote/message_parts.h"

#include <sodium.h>

#include <bit>
#include <cstring>

namespace securend::remote {
namespace {

using json::Json;

static_assert(std::endian::native == std::endian::little, "samples travel as they lie in memory");

constexpr const char* kSource = "message";
constexpr std::int64_t kMostSeconds = std::int64_t{1} << 40U;

/// The names are in the order of site::Request's alternatives.
constexpr std::array<const char*, std::variant_size_v<site::Request>> kRequestNames{
    "open",  "start",     "control",     "configure", "assign", "commit", "read_status",
    "carry", "join_ends", "await_burst", "step",      "close",  "tune"};

struct MessageSchema : PartsSchema {
    using PartsSchema::fields;

    static void fields(air::Attachment& value, auto& field) {
        field("air", value.air);
        field("radio", value.radio);
    }
    static void fields(air::Traffic& value, auto& field) {
        field("samples", value.samples_delivered);
        field("reports", value.reports_delivered);
    }
    static void fields(site::RadioRequest& value, auto& field) {
        field("name", value.name);
        field("is_relay_end", value.is_relay_end);
        field("device", value.device);
        field("attachment", value.attachment);
        choice(field, "reference", value.reference, air::ClockKind::gpsdo);
        field("tx_gain_db", value.tx_gain_db);
        field("rx_gain_db", value.rx_gain_db);
        field("tx_antenna", value.tx_antenna);
        field("rx_antenna", value.rx_antenna);
        choice(field, "location_source", value.location_source, scenario::LocationSource::gpsd);
    }
    static void fields(site::Seed& value, auto& field) {
        field("value", value.value);
        field("label", value.label);
    }
    static void fields(site::Open& value, auto& field) {
        field("receiver", value.receiver);
        field("center_freq_hz", value.center_freq_hz);
        field("hop_span_hz", value.hop_span_hz);
        field("master_clock_hz", value.master_clock_hz);
        field("relay_burst_samples", value.relay_burst_samples);
        field("seed", value.seed);
        field("key_salt", value.key_salt);
        field("radios", value.radios);
    }
    static void fields(site::Start& value, auto& field) { field("summaries", value.summaries); }
    static void fields(site::Control& value, auto& field) {
        field("radio", value.radio);
        choice(field, "action", value.action, site::Control::Action::stop_stream);
        field("time", value.time);
    }
    static void fields(site::Configure& value, auto& field) {
        field("radio", value.radio);
        field("settings", value.settings);
    }
    static void fields(site::Tune& value, auto& field) {
        field("radio", value.radio);
        field("hop", value.hop);
    }
    static void fields(site::Assign& value, auto& field) {
        field("radio", value.radio);
        field("task", value.task);
        field("beacon_pending", value.beacon_pending);
    }
    static void fields(site::Commit& value, auto& field) {
        field("radio", value.radio);
        field("decision", value.decision);
    }
    static void fields(site::ReadStatus& value, auto& field) { field("radio", value.radio); }
    static void fields(site::Carry& value, auto& field) {
        field("radio", value.radio);
        field("carrying", value.carrying);
        field("delay_s", value.delay_s);
    }
    static void fields(site::JoinEnds& value, auto& field) {
        field("radio", value.radio);
        choice(field, "action", value.action, site::JoinEnds::Action::connect);
        field("other_radio", value.other_radio);
        field("other_key", value.other_key);
        field("other_address", value.other_address);
    }
    static void fields(site::AwaitBurst& value, auto& field) {
        field("radio", value.radio);
        field("number", value.number);
    }
    static void fields(site::Step& value, auto& field) {
        field("air_s", value.air_s);
        field("traffic", value.traffic);
        field("poll", value.poll);
        field("beacon_pending", value.beacon_pending);
    }
    static void fields(site::Close& /*value*/, auto& /*field*/) {}

    template <std::size_t kIndex = 0>
    static void request_named(const std::string& name, site::Request& request, auto& field) {
        if constexpr (kIndex == kRequestNames.size()) {
            require_sound(false, "type");
        } else if (name != kRequestNames[kIndex]) {
            request_named<kIndex + 1>(name, request, field);
        } else {
            fields(
                request.index() == kIndex ? std::get<kIndex>(request) : request.emplace<kIndex>(),
                field);
        }
    }
    static void fields(site::Request& value, auto& field) {
        std::string name = kRequestNames.at(value.index());
        field("type", name);
        request_named(name, value, field);
    }

    static void fields(site::RelayActivity& value, auto& field) {
        field("carried", value.carried);
        field("late", value.late);
        field("slowest_passage_s", value.slowest_passage_s);
    }
    static void fields(site::RadioState& value, auto& field) {
        field("bursts_sent", value.bursts_sent);
        field("bursts_heard", value.bursts_heard);
        field("idle", value.node.idle);
        field("healthy", value.node.healthy);
        field("streaming", value.node.streaming);
        field("needs_clock_set", value.node.needs_clock_set);
        field("tuning", value.node.tuning);
        field("output", value.output);
        field("relayed", value.relayed);
        field("summary", value.summary);
    }
    static void fields(site::OpenedRadio& value, auto& field) {
        field("setting", value.setting);
        field("public_key", value.public_key);
    }
    static void fields(site::Reply& value, auto& field) {
        field("radios", value.radios);
        field("opened", value.opened);
        field("flag", value.flag);
        field("time", value.time);
        field("status", value.status);
        field("fix", value.fix);
        field("key", value.key);
        field("port", value.port);
    }

    static void fields(Call& value, auto& field) {
        field("session", value.session);
        field("number", value.number);
        field("request", value.request);
    }
    static void fields(Answer& value, auto& field) {
        field("session", value.session);
        field("number", value.number);
        choice(field, "standing", value.standing, Answer::Standing::free);
        field("reply", value.reply);
        field("failure", value.failure);
    }
};

/// Replaces the numbers that JSON cannot hold.
void make_finite(Json& json) {
    if (json.is_structured()) {
        for (Json& part : json) {
            make_finite(part);
        }
    } else if (json.is_number_float() && !std::isfinite(json.get<double>())) {
        json = json.get<double>() < 0 ? -kHugeNumber : kHugeNumber;
    }
}

std::string text_with_version(auto& message) {
    Json object = json::written<MessageSchema>(message);
    make_finite(object);
    object["version"] = kMessageVersion;
    return json::text_of(object, -1);
}

template <typename Message>
Message decoded(std::string_view text) {
    // A list's entries take far more room as structs than as text, and keys are looked up in turn.
    constexpr std::ptrdiff_t kMostValues = 100'000;
    require_sound(std::ranges::count(text, ',') < kMostValues, "size");
    const json::Reader<MessageSchema> reader{kSource};
    const Json object = json::parsed(text, kSource);
    std::uint64_t version = 0;
    reader.member(object, "", "version", version);
    if (version != kMessageVersion) {
        throw VersionError(
            fmt::format("it sends messages of version {}, and this securend knows {}", version,
                        kMessageVersion));
    }
    Message message;
    reader.read(object, "", message);
    return message;
}

/// In a message, the header is followed by complex samples of 32-bit floats.
struct BurstHeader {
    std::uint64_t version;
    std::uint64_t number;
    std::int64_t seconds;
    double fraction_s;
};

}  // namespace

void require_sound(bool is_sound, std::string_view key) {
    if (!is_sound) {
        throw InputError(kSource, 0, fmt::format("its '{}' is out of range", key));
    }
}

std::string to_base64(std::span<const std::byte> bytes) {
    if (bytes.empty()) {
        return {};
    }
    std::string text(sodium_base64_encoded_len(bytes.size(), sodium_base64_VARIANT_ORIGINAL), '\0');
    sodium_bin2base64(text.data(), text.size(),
                      reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
                      sodium_base64_VARIANT_ORIGINAL);
    text.pop_back();
    return text;
}

std::optional<std::string> from_base64(const std::string& text) {
    std::string bytes(text.size(), '\0');
    std::size_t length = 0;
    if (sodium_base642bin(reinterpret_cast<unsigned char*>(bytes.data()), bytes.size(), text.data(),
                          text.size(), nullptr, &length, nullptr,
                          sodium_base64_VARIANT_ORIGINAL) != 0) {
        return std::nullopt;
    }
    bytes.resize(length);
    return bytes;
}

std::string encode(Call call) {
    return text_with_version(call);
}

std::string encode(Answer answer) {
    return text_with_version(answer);
}

Call decode_call(std::string_view message) {
    return decoded<Call>(message);
}

Answer decode_answer(std::string_view message) {
    return decoded<Answer>(message);
}

std::string encode(const HeardBurst& burst) {
    const BurstHeader header{kMessageVersion, burst.number, burst.time.seconds(),
                             burst.time.fraction_s()};
    std::string message(reinterpret_cast<const char*>(&header), sizeof header);
    return message.append(reinterpret_cast<const char*>(burst.samples.data()),
                          std::span(burst.samples).size_bytes());
}

std::optional<HeardBurst> decode_burst(std::string_view message) {
    BurstHeader header{};
    if (message.size() <= sizeof header ||
        (message.size() - sizeof header) % sizeof(phy::Sample) != 0) {
        return std::nullopt;
    }
    std::memcpy(&header, message.data(), sizeof header);
    message.remove_prefix(sizeof header);
    phy::Samples samples(message.size() / sizeof(phy::Sample));
    std::memcpy(static_cast<void*>(samples.data()), message.data(), message.size());
    const bool is_sound =
        header.version == kMessageVersion && header.seconds >= 0 && header.seconds < kMostSeconds &&
        header.fraction_s >= 0 && header.fraction_s < 1 &&
        std::ranges::all_of(samples, [](phy::Sample sample) { return std::norm(sample) < 1e6F; });
    if (!is_sound) {
        return std::nullopt;
    }
    return HeardBurst{header.number, {header.seconds, header.fraction_s}, std::move(samples)};
}

}  // namespace securend::remote
