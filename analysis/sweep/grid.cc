// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/sweep/grid.h"

#include "analysis/sweep/table.h"
#include "common/csv.h"
#include "common/suggest.h"
#include "common/text_file.h"
#include "controller/scenario/scenario_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace securend::sweep {
namespace {

namespace fs = std::filesystem;
using scenario::Scenario;

double required_number(const std::string& text) {
    if (const std::optional<double> number = number_in(text)) {
        return *number;
    }
    throw InputError(fmt::format("'{}' is not a number", text));
}

/// Splits the text, except inside brackets or quotes.
std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> parts(1);
    int depth = 0;
    char quote = 0;
    for (const char letter : text) {
        if (quote != 0 || letter == '"' || letter == '\'') {
            quote = quote == 0 ? letter : letter == quote ? '\0' : quote;
        } else {
            depth += letter == '[' || letter == '{' ? 1 : letter == ']' || letter == '}' ? -1 : 0;
        }
        if (letter == separator && depth == 0 && quote == 0) {
            parts.emplace_back();
        } else {
            parts.back() += letter;
        }
    }
    for (std::string& part : parts) {
        part = std::string(trimmed(part));
    }
    return parts;
}

void add_log_range(const std::vector<std::string>& parts, std::vector<std::string>& values) {
    const auto number = [&](std::size_t i) {
        return parts.size() == 4 ? required_number(parts[i]) : 0;
    };
    const double count = number(3);
    if (number(1) <= 0 || number(2) <= 0 || count < 2 || count > kMostPoints ||
        count != std::floor(count)) {
        throw InputError(
            "a logarithmic range is log:FROM:TO:COUNT, with both ends above 0, as in log:1:1000:7");
    }
    for (std::size_t i = 0; i < static_cast<std::size_t>(count); ++i) {
        const double value =
            number(1) * std::pow(number(2) / number(1), static_cast<double>(i) / (count - 1));
        values.push_back(fmt::format("{:.12g}", required_number(fmt::format("{:.6g}", value))));
    }
}

void add_linear_range(const std::vector<std::string>& parts, std::vector<std::string>& values) {
    const double from = required_number(parts[0]);
    const double step = parts.size() > 2 ? required_number(parts[2]) : 1.0;
    const double steps = (required_number(parts[1]) - from) / step + 1e-9;
    if (parts.size() > 3 || std::isnan(steps) || steps < 0 || steps >= kMostPoints) {
        throw InputError(fmt::format(
            "a range is FROM:TO:STEP, with a step that gets there in under {} steps, as in 0:2:0.5",
            kMostPoints));
    }
    for (std::size_t i = 0; i <= static_cast<std::size_t>(steps); ++i) {
        const double value = from + static_cast<double>(i) * step;
        values.push_back(fmt::format("{:.12g}", std::abs(value / step) < 1e-9 ? 0.0 : value));
    }
}

void add_channels_in(const fs::path& folder, std::vector<std::string>& values) {
    std::set<std::string> files;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        if (lower_case(entry.path().extension().string()) == ".csv") {
            files.insert(entry.path().string());
        }
    }
    if (files.empty()) {
        throw InputError(folder.string(), 0, "holds no .csv file of taps");
    }
    values.insert(values.end(), files.begin(), files.end());
}

void add_item(const std::string& item, Axis& axis) {
    const std::vector<std::string> parts = split(item, ':');
    if (item.empty()) {
        throw InputError("a value is missing");
    }
    if (std::error_code ignored; axis.key == "channel" && fs::is_directory(item, ignored)) {
        add_channels_in(item, axis.values);
    } else if (parts.size() > 1 && parts[0] == "log") {
        add_log_range(parts, axis.values);
    } else if (parts.size() > 1 && number_in(parts[0])) {
        add_linear_range(parts, axis.values);
    } else {
        axis.values.push_back(item);
    }
}

/// Gives the link in one direction. It first gives that direction an entry of its own if it has
/// none.
scenario::Link& link_of(Scenario& scenario, const std::string& from, const std::string& to) {
    std::vector<scenario::Link>& links = scenario.air.links;
    for (std::size_t i = 0; i < links.size(); ++i) {
        if (links[i].both_ways &&
            std::minmax(links[i].from, links[i].to) == std::minmax(from, to)) {
            links[i].both_ways = false;
            scenario::Link back = links[i];
            std::swap(back.from, back.to);
            links.push_back(back);
        }
        if (links[i].from == from && links[i].to == to) {
            return links[i];
        }
    }
    return links.emplace_back(scenario::Link{.from = from, .to = to, .both_ways = false});
}

void set_distance(Scenario& scenario, const std::string& value) {
    const scenario::Position centre = scenario.nodes[0].position_m;
    const double scale =
        required_number(value) / protocol::distance_between(centre, scenario.nodes[1].position_m);
    if (scale <= 0) {
        throw InputError("a distance is above 0");
    }
    const auto stretch = [&](auto& owner) {
        owner.position_wgs84.reset();
        scenario::Position& position_m = owner.position_m;
        for (std::size_t axis = 0; axis < centre.size(); ++axis) {
            position_m[axis] = centre[axis] + (position_m[axis] - centre[axis]) * scale;
        }
    };
    for (scenario::Node& node : scenario.nodes) {
        stretch(node);
    }
    for (scenario::Relay& relay : scenario.relays) {
        stretch(relay.ends[0]);
        stretch(relay.ends[1]);
    }
    for (scenario::Cable& cable : scenario.cables) {
        cable.length_m *= scale;
    }
}

void set_ppm(Scenario& scenario, const std::string& value) {
    double ppm = required_number(value) / 2;
    for (scenario::Node& node : scenario.nodes) {
        scenario::VirtualRadio radio = node.device.simulated.value_or(scenario::VirtualRadio{});
        radio.clock = air::ClockKind::free;
        radio.clock_ppm = ppm;
        node.device.simulated = radio;
        node.device.clock.reset();
        ppm = -ppm;
    }
}

void set_channel(Scenario& scenario, const std::string& value) {
    for (const scenario::Node& from : scenario.nodes) {
        for (const scenario::Node& to : scenario.nodes) {
            if (&from != &to) {
                link_of(scenario, from.name, to.name).taps_file =
                    value == "none" ? std::nullopt : std::optional(fs::absolute(value));
            }
        }
    }
}

void set_relays(Scenario& scenario, const std::string& value) {
    if (scenario.relays.empty()) {
        throw InputError("the scenario has no [[relay]]");
    }
    for (scenario::Relay& relay : scenario.relays) {
        relay.enabled = value != "none";
        relay.delay_ns = relay.enabled ? required_number(value) : relay.delay_ns;
        for (const std::string& near : relay.ends[0].reaches) {
            for (const std::string& far : relay.ends[1].reaches) {
                if (near != far) {
                    link_of(scenario, near, far).up = !relay.enabled;
                    link_of(scenario, far, near).up = !relay.enabled || relay.one_way;
                }
            }
        }
    }
}

/// These short names change several keys at once.
const std::map<std::string, void (*)(Scenario&, const std::string&)> kCompounds{
    {"channel", set_channel},
    {"distance_m", set_distance},
    {"ppm", set_ppm},
    {"relay_ns", set_relays}};

const std::map<std::string, std::string> kShortNames{{"protocol", "protocol.kind"},
                                                     {"range_m", "protocol.range_m"},
                                                     {"ranging_chips", "radio.ranging_chips"},
                                                     {"reply_delay_ms", "protocol.reply_delay_ms"},
                                                     {"sample_rate", "radio.sample_rate"},
                                                     {"seed", "air.seed"},
                                                     {"snr_db", "air.snr_db"},
                                                     {"tolerance_m", "protocol.tolerance_m"}};

std::vector<std::string> undotted_keys() {
    std::vector<std::string> known{"calibration"};
    for (const auto& [name, set] : kCompounds) {
        known.push_back(name);
    }
    for (const auto& [name, dotted] : kShortNames) {
        known.push_back(name);
    }
    return known;
}

}  // namespace

Axis parse_axis(const std::string& text) {
    const scenario::Setting setting = scenario::parse_setting(text);
    Axis axis{setting.key};
    try {
        const std::optional<std::string> key = key_named(axis.key);
        if (!key) {
            throw InputError(fmt::format("'{}' is neither a dotted key nor a short name; {}",
                                         axis.key, suggestion(axis.key, undotted_keys())));
        }
        axis.key = *key;
        for (const std::string& item : split(setting.value, ',')) {
            add_item(item, axis);
        }
    } catch (const InputError& error) {
        throw InputError(fmt::format("--vary {}: {}", text, error.what()));
    }
    return axis;
}

std::optional<std::string> key_named(const std::string& name) {
    if (name.find('.') != std::string::npos) {
        return name;
    }
    const std::vector<std::string> known = undotted_keys();
    const auto found = std::ranges::find(known, column_key(name), column_key);
    return found == known.end() ? std::nullopt : std::optional(*found);
}

std::string full_key(const std::string& key) {
    return kShortNames.contains(key) ? kShortNames.at(key) : key;
}

Grid::Grid(Scenario base, std::vector<Axis> axes) : base_(std::move(base)), axes_(std::move(axes)) {
    std::set<std::string> keys;
    for (const Axis& axis : axes_) {
        if (!keys.insert(full_key(axis.key)).second) {
            throw InputError(
                fmt::format("'{}' is varied twice; give all its values in one list", axis.key));
        }
        size_ *= axis.values.size();
        if (size_ > kMostPoints) {
            throw InputError(fmt::format("a sweep has at most {} points", kMostPoints));
        }
    }
}

std::vector<std::string> Grid::values_at(std::size_t point) const {
    std::vector<std::string> values(axes_.size());
    for (std::size_t i = axes_.size(); i-- > 0; point /= axes_[i].values.size()) {
        values[i] = axes_[i].values[point % axes_[i].values.size()];
    }
    return values;
}

std::string Grid::name_of(std::size_t point) const {
    const std::vector<std::string> values = values_at(point);
    std::string name;
    for (std::size_t i = 0; i < axes_.size(); ++i) {
        name += fmt::format("{}{} = {}", i == 0 ? "" : ", ", axes_[i].key, values[i]);
    }
    return name;
}

Scenario Grid::scenario_at(std::size_t point) const {
    const std::vector<std::string> values = values_at(point);
    std::vector<scenario::Setting> settings;
    try {
        for (std::size_t i = 0; i < axes_.size(); ++i) {
            if (!kCompounds.contains(axes_[i].key)) {
                settings.push_back({full_key(axes_[i].key), values[i]});
            }
        }
        // The compounds come last, since what they change depends on other keys.
        Scenario scenario = scenario::with_settings(base_, settings);
        for (std::size_t i = 0; i < axes_.size(); ++i) {
            if (kCompounds.contains(axes_[i].key)) {
                kCompounds.at(axes_[i].key)(scenario, values[i]);
            }
        }
        return scenario::with_settings(scenario, {});
    } catch (const InputError& error) {
        const std::string_view cause = error.what();
        // The point's name says more than the settings that with_settings names.
        const std::size_t start = cause.starts_with("with ") ? cause.find(": ") + 2 : 0;
        throw InputError(fmt::format("with {}: {}", name_of(point), cause.substr(start)));
    }
}

}  // namespace securend::sweep
