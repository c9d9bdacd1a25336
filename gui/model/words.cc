// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/words.h"

#include "common/quantity_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace securend::gui {

std::string word_for(Mark mark) {
    constexpr std::array kWords{"accepted", "rejected", "silent", "no result", "fooled"};
    return kWords.at(static_cast<std::size_t>(mark));
}

std::string length_text(double length_m) {
    return std::abs(length_m) < 0.1 ? fmt::format("{:.1f} cm", length_m * 100)
                                    : format_length(length_m);
}

std::string duration_text(double duration_ns) {
    const bool is_whole = duration_ns == std::round(duration_ns) && std::abs(duration_ns) < 1e3;
    return is_whole ? fmt::format("{:g} ns", duration_ns) : format_duration(duration_ns / 1e9);
}

std::string number_text(double value, int decimals) {
    // A value that rounds to zero would otherwise keep its minus sign.
    const bool is_zero = std::abs(value) < 0.5 * std::pow(10.0, -decimals);
    return std::isfinite(value) ? fmt::format("{:.{}f}", is_zero ? 0.0 : value, decimals) : "";
}

std::string rule_of(const std::string& protocol) {
    const protocol::Kind& kind = *protocol::find_kind(protocol);
    if (std::isinf(kind.accepted_band({}, 0.0).longest_m)) {
        return "signature only";
    }
    return fmt::format("{}, {}",
                       kind.exchange == protocol::Exchange::beacon ? "beacon" : "challenge",
                       kind.signs_location ? "location" : "range");
}

std::string change_text(const scenario::Scenario& before, const scenario::Scenario& after) {
    std::string text;
    const auto add = [&](bool changed, const std::string& words) {
        if (changed) {
            text += (text.empty() ? "" : ", ") + words;
        }
    };
    const auto blocked = [](const scenario::Scenario& setting) {
        return std::ranges::count(setting.air.links, false, &scenario::Link::up);
    };
    add(blocked(after) > blocked(before), "link blocked");
    add(blocked(after) < blocked(before), "link clear");
    for (std::size_t i = 0; i < std::min(before.relays.size(), after.relays.size()); ++i) {
        const scenario::Relay& was = before.relays[i];
        const scenario::Relay& now = after.relays[i];
        add(was.enabled != now.enabled, now.enabled ? "relay on" : "relay off");
        if (was.attack && now.attack) {
            add(was.attack->enabled != now.attack->enabled,
                now.attack->enabled ? "attack on" : "attack off");
        }
        add(was.delay_ns != now.delay_ns, "relay " + duration_text(now.delay_ns));
        add(!std::ranges::equal(was.ends, now.ends, {}, &scenario::RelayEnd::position_m,
                                &scenario::RelayEnd::position_m),
            now.name + " moved");
    }
    for (std::size_t i = 0; i < std::min(before.nodes.size(), after.nodes.size()); ++i) {
        add(before.nodes[i].position_m != after.nodes[i].position_m,
            after.nodes[i].name + " moved");
    }
    const bool same_kind = before.protocol.kind == after.protocol.kind;
    add(!same_kind, after.protocol.kind);
    add(before.radio.check_shape != after.radio.check_shape,
        after.radio.check_shape ? "shape check on" : "shape check off");
    add(before.protocol.range_m != after.protocol.range_m,
        fmt::format("R {:g} m", after.protocol.range_m));
    add(same_kind && before.protocol.tolerance_m != after.protocol.tolerance_m,
        fmt::format("ε {:.3g} m", after.protocol.tolerance_m.value_or(0.0)));
    add(after.air.snr_db && before.air.snr_db != after.air.snr_db,
        fmt::format("SNR {:g} dB", after.air.snr_db.value_or(0.0)));
    return text;
}

}  // namespace securend::gui
