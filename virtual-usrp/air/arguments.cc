// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/arguments.h"

#include <charconv>

namespace securend::air {
namespace {

template <typename Number = double>
std::optional<Number> number(const Arguments& arguments, const std::string& key) {
    if (!arguments.contains(key)) {
        return std::nullopt;
    }
    const std::string& digits = arguments.at(key);
    const char* end = digits.data() + digits.size();
    Number value{};
    const auto result =
        std::from_chars(digits.data() + (digits.starts_with('+') ? 1 : 0), end, value);
    if (result.ec != std::errc() || result.ptr != end) {
        throw std::invalid_argument(key + " must be a number, not \"" + digits + "\"");
    }
    return value;
}

bool flag(const Arguments& arguments, const std::string& key) {
    const std::string word = text_argument(arguments, key, "false");
    if (word != "true" && word != "false") {
        throw std::invalid_argument(key + " must be true or false, not \"" + word + "\"");
    }
    return word == "true";
}

ClockKind clock_kind(const std::string& name) {
    if (name == "free") {
        return ClockKind::free;
    }
    if (name == "shared") {
        return ClockKind::shared;
    }
    if (name == "gpsdo") {
        return ClockKind::gpsdo;
    }
    throw std::invalid_argument("clock must be free, shared or gpsdo, not \"" + name + "\"");
}

}  // namespace

std::string text_argument(const Arguments& arguments, const std::string& key,
                          const std::string& fallback) {
    const auto found = arguments.find(key);
    return found == arguments.end() ? fallback : found->second;
}

std::size_t radio_index(const Arguments& arguments) {
    const auto index = number<std::size_t>(arguments, "radio");
    if (!index) {
        throw std::invalid_argument("the argument radio is missing");
    }
    return *index;
}

RadioSpec radio_identity(const Arguments& arguments) {
    return {.name = text_argument(arguments, "name", "virtual"),
            .model = text_argument(arguments, "model", "x310")};
}

RadioSpec radio_spec(const Arguments& arguments) {
    RadioSpec radio = radio_identity(arguments);
    const bool takes_gpsdo = !find_model(radio.model).gps_lock_sensor.empty();
    radio.clock = clock_kind(text_argument(arguments, "clock", takes_gpsdo ? "gpsdo" : "shared"));
    radio.also_cabled = !arguments.contains("clock");
    radio.clock_ppm = number(arguments, "clock_ppm").value_or(0);
    radio.keeps_level = flag(arguments, "keeps_level");
    radio.gps_error_m = number(arguments, "gps_error_m").value_or(0);
    radio.imperfections = {.realistic = flag(arguments, "realistic"),
                           .warm_up_drift_ns = number(arguments, "warm_up_drift_ns"),
                           .leakage_reflections_db = number(arguments, "leakage_reflections_db"),
                           .warm_up_s = number(arguments, "warm_up_s"),
                           .start_delay_ns = number(arguments, "start_delay_ns").value_or(0)};
    radio.position_m = {number(arguments, "x_m").value_or(0), number(arguments, "y_m").value_or(0),
                        number(arguments, "z_m").value_or(0)};
    return radio;
}

std::shared_ptr<LiveAir> make_wall_air(const Arguments& arguments) {
    const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
    const WallPace pace{
        .speed = number(arguments, "speed").value_or(1),
        .stream_speed = number(arguments, "stream_speed").value_or(1e3),
        .max_lag_s = number(arguments, "max_lag_s"),
        .gps_start_s = std::chrono::duration_cast<std::chrono::seconds>(since_1970).count()};
    if (!within(pace.speed, 1e-6, 1e3) || !within(pace.stream_speed, 1e-6, 1e3)) {
        throw std::invalid_argument("stream_speed and speed must be 1e-6 to 1000");
    }
    if (pace.max_lag_s && !within(*pace.max_lag_s, 1e-4, 10)) {
        throw std::invalid_argument("max_lag_s must be 1e-4 to 10");
    }
    return std::make_shared<LiveAir>(
        AirSpec{.snr_db = number(arguments, "snr_db"),
                .noise_seed = number<std::uint64_t>(arguments, "noise_seed").value_or(0),
                .origin = {number(arguments, "latitude_deg").value_or(0),
                           number(arguments, "longitude_deg").value_or(0),
                           number(arguments, "height_m").value_or(0)},
                .name = text_argument(arguments, "air", "")},
        pace);
}

}  // namespace securend::air
