// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio_port.h"
#include "air/socket.h"
#include "air/units.h"

#include <cstring>
#include <tuple>

/// This defines how a RadioPort's calls travel between processes. Both run on one computer, so
/// numbers keep the machine's own form.
///
/// A host connects and sends one packet: kVersion and its UHD arguments. The air answers with
/// kVersion and an Outcome. On success the RadioInfo follows, and a stream for each Lane comes
/// with it. The connection then stays silent, and the radio is the host's until it closes.
///
/// On a lane the host sends a Call and its arguments, and the air an Outcome and then the result or
/// a message. Samples follow the message that counts them.
namespace securend::air::wire {

/// The version changes with anything in this file, and with the types that it carries.
inline constexpr std::uint32_t kVersion = 2;
inline constexpr std::size_t kMaxMessageBytes = 1 << 12;
inline constexpr std::size_t kMaxSamples = 1 << 16;

/// A lane carries one call at a time, so each call that can block has its own.
enum class Lane { control, rx, tx, reports, gps };
inline constexpr std::size_t kLanes = 5;

enum class Call {
    set,
    get,
    select,
    selected,
    clock_status,
    set_time,
    gps,
    open_stream,
    close_stream,
    command,
    receive,
    send,
    next_report
};

enum class Outcome { done, invalid, gone };

/// This lists the last value of each enumeration that travels.
inline constexpr std::tuple kLastValues{Call::next_report,
                                        Outcome::gone,
                                        Direction::tx,
                                        Setting::tx_gain,
                                        Source::time,
                                        StreamCommand::Mode::count_and_more,
                                        Received::Status::unplugged,
                                        Report::Kind::heartbeat};

inline auto fields(DeviceTime& x) {
    return std::tie(x.seconds, x.fraction_s);
}
inline auto fields(RadioInfo& x) {
    return std::tie(x.name, x.model, x.serial, x.clock_sources, x.time_sources, x.has_gpsdo,
                    x.rx_packet_samples, x.whereabouts);
}
inline auto fields(ClockStatus& x) {
    return std::tie(x.now, x.last_pps, x.ref_locked, x.rx_lo_locked, x.tx_lo_locked);
}
inline auto fields(GpsReading& x) {
    return std::tie(x.time_s, x.has_fix, x.latitude_deg, x.longitude_deg, x.height_m, x.hdop,
                    x.east_m_s, x.north_m_s);
}
inline auto fields(StreamCommand& x) {
    return std::tie(x.mode, x.samples, x.time);
}
inline auto fields(Received& x) {
    return std::tie(x.status, x.samples, x.time, x.starts_burst, x.ends_burst);
}
inline auto fields(Report& x) {
    return std::tie(x.kind, x.time);
}
template <typename First, typename Second>
auto fields(std::pair<First, Second>& x) {
    return std::tie(x.first, x.second);
}

/// This holds UHD's arguments in a form that can be read one by one.
using ArgumentList = std::vector<std::pair<std::string, std::string>>;

template <typename Value>
void put(std::string& bytes, Value value) {
    if constexpr (std::is_scalar_v<Value>) {
        bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (requires { value.has_value(); }) {
        put(bytes, value.has_value());
        if (value) {
            put(bytes, *value);
        }
    } else if constexpr (requires { value.size(); }) {
        put(bytes, value.size());
        for (const auto& element : value) {
            put(bytes, element);
        }
    } else {
        std::apply([&](const auto&... field) { (put(bytes, field), ...); }, fields(value));
    }
}

template <typename... Values>
std::string encode(const Values&... values) {
    std::string bytes;
    (put(bytes, values), ...);
    return bytes;
}

/// Takes a message apart. Throws ConnectionBroken if it is malformed.
class Reader {
public:
    explicit Reader(std::string bytes) : bytes_(std::move(bytes)) {}

    template <typename Value>
    Value take() {
        Value value{};
        fill(value);
        return value;
    }

private:
    static void require(bool holds) {
        if (!holds) {
            throw ConnectionBroken("a message is malformed");
        }
    }

    template <typename Value>
    void fill(Value& value) {
        if constexpr (std::is_same_v<Value, bool>) {
            value = take<std::uint8_t>() != 0;
        } else if constexpr (std::is_scalar_v<Value>) {
            require(sizeof value <= bytes_.size() - taken_);
            std::memcpy(&value, bytes_.data() + taken_, sizeof value);
            taken_ += sizeof value;
            if constexpr (std::is_enum_v<Value>) {
                require(value >= Value{} && value <= std::get<Value>(kLastValues));
            }
        } else if constexpr (requires { value.has_value(); }) {
            if (take<bool>()) {
                fill(value.emplace());
            }
        } else if constexpr (requires { value.size(); }) {
            for (auto left = take<std::size_t>(); left > 0; --left) {
                value.push_back(take<typename Value::value_type>());
            }
        } else {
            std::apply([this](auto&... field) { (this->fill(field), ...); }, fields(value));
        }
    }

    std::string bytes_;
    std::size_t taken_ = 0;
};

/// This is one end of a lane. Its calls throw ConnectionBroken.
struct LaneEnd {
    Descriptor stream;
    SilenceHandler on_silence = [] {};

    void write(const std::string& message, std::span<const Sample> samples = {}) const {
        const std::string framed = encode(message.size()) + message;
        write_stream(stream, std::as_bytes(std::span(framed)), on_silence);
        write_stream(stream, std::as_bytes(samples), on_silence);
    }

    Reader read() const {
        std::size_t size = 0;
        read_into(std::span(&size, 1));
        if (size > kMaxMessageBytes) {
            throw ConnectionBroken("a message is too long");
        }
        std::string bytes(size, '\0');
        read_into(std::span(bytes));
        return Reader(std::move(bytes));
    }

    template <typename Element>
    void read_into(std::span<Element> elements) const {
        read_stream(stream, std::as_writable_bytes(elements), on_silence);
    }
};

}  // namespace securend::air::wire
