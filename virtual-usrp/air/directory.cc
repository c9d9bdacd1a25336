// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/directory.h"

#include "air/live_air.h"

#include <algorithm>
#include <atomic>
#include <charconv>

namespace securend::air {
namespace {

/// The airs of this process.
struct Directory {
    std::mutex mutex;
    std::map<std::string, std::weak_ptr<LiveAir>> paced;
    std::uint64_t published = 0;
    /// The wall-clock air of all radios that were opened with a name.
    std::weak_ptr<LiveAir> shared;
};

Directory& directory() {
    static Directory instance;
    return instance;
}

std::string text(const Arguments& arguments, const std::string& key, const std::string& fallback) {
    const auto found = arguments.find(key);
    return found == arguments.end() ? fallback : found->second;
}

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

/// Name and model alone, which cannot be malformed.
RadioSpec identity(const Arguments& arguments) {
    return {.name = text(arguments, "name", "virtual"), .model = text(arguments, "model", "x310")};
}

RadioSpec radio_spec(const Arguments& arguments) {
    RadioSpec radio = identity(arguments);
    const bool takes_gpsdo = !find_model(radio.model).gps_lock_sensor.empty();
    radio.clock = clock_kind(text(arguments, "clock", takes_gpsdo ? "gpsdo" : "shared"));
    radio.also_cabled = !arguments.contains("clock");
    radio.clock_ppm = number(arguments, "clock_ppm").value_or(0);
    radio.position_m = {number(arguments, "x_m").value_or(0), number(arguments, "y_m").value_or(0),
                        number(arguments, "z_m").value_or(0)};
    return radio;
}

std::shared_ptr<LiveAir> make_wall_air(const Arguments& arguments) {
    const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
    const WallPace pace{
        .speed = number(arguments, "speed").value_or(1),
        .max_lag_s = number(arguments, "max_lag_s"),
        .gps_start_s = std::chrono::duration_cast<std::chrono::seconds>(since_1970).count()};
    if (!within(pace.speed, 1e-6, 1e3)) {
        throw std::invalid_argument("speed must be 1e-6 to 1000");
    }
    if (pace.max_lag_s && !within(*pace.max_lag_s, 1e-4, 10)) {
        throw std::invalid_argument("max_lag_s must be 1e-4 to 10");
    }
    return std::make_shared<LiveAir>(
        AirSpec{.snr_db = number(arguments, "snr_db"),
                .noise_seed = number<std::uint64_t>(arguments, "noise_seed").value_or(0)},
        pace);
}

std::optional<RadioSpec> radio_named(const std::shared_ptr<LiveAir>& air, const std::string& name) {
    for (const RadioSpec& radio : air ? air->radios() : std::vector<RadioSpec>()) {
        if (radio.name == name) {
            return radio;
        }
    }
    return std::nullopt;
}

}  // namespace

std::string publish(const std::shared_ptr<LiveAir>& air) {
    Directory& all = directory();
    const std::lock_guard lock(all.mutex);
    std::erase_if(all.paced, [](const auto& entry) { return entry.second.expired(); });
    std::string id = std::to_string(++all.published);
    all.paced[id] = air;
    return id;
}

std::vector<Arguments> find_radios(const Arguments& hint) {
    // A search for any USRP must not turn up a virtual one.
    if (text(hint, "type", "") != "virtual") {
        return {};
    }
    if (hint.contains("air")) {
        return {{{"type", "virtual"}, {"air", hint.at("air")}, {"radio", text(hint, "radio", "")}}};
    }
    RadioSpec radio = identity(hint);
    Arguments address{{"type", "virtual"}};
    if (hint.contains("name")) {
        const std::lock_guard lock(directory().mutex);
        const auto known = radio_named(directory().shared.lock(), radio.name);
        radio.model = text(hint, "model", known.value_or(radio).model);
        address["name"] = radio.name;
    }
    address["model"] = radio.model;
    address["serial"] = serial_number(AirSpec().seed, radio);
    if (text(hint, "serial", address["serial"]) != address["serial"]) {
        return {};
    }
    return {address};
}

std::shared_ptr<RadioPort> open_radio(const Arguments& arguments) {
    Directory& all = directory();
    const std::lock_guard lock(all.mutex);
    if (arguments.contains("air")) {
        const auto air = all.paced[arguments.at("air")].lock();
        const auto index = number<std::size_t>(arguments, "radio");
        if (!air || !index || *index >= air->radios().size()) {
            throw std::invalid_argument("air and radio do not name a radio in this process");
        }
        return air->port(*index);
    }
    const RadioSpec radio = radio_spec(arguments);
    const bool is_shared = arguments.contains("name");
    auto air = is_shared ? all.shared.lock() : nullptr;
    if (const auto known = radio_named(air, radio.name)) {
        if (known->model != radio.model) {
            throw std::invalid_argument("radio \"" + radio.name +
                                        "\" is already on the air as model " + known->model);
        }
        return air->port(air->index_of(radio.name));
    }
    if (!air) {
        air = make_wall_air(arguments);
    }
    if (is_shared) {
        all.shared = air;
    }
    return air->port(air->add_radio(radio));
}

bool claim_device_type() {
    static std::atomic_flag claimed;
    return !claimed.test_and_set();
}

}  // namespace securend::air
