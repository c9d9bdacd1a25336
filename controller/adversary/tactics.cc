// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/tactics.h"

#include "protocol/messages.h"

#include <algorithm>
#include <numbers>
#include <utility>

namespace securend::adversary {

bool picks(const scenario::Attack& attack, std::string_view type) {
    return attack.enabled &&
           (attack.frames.empty() || std::ranges::find(attack.frames, type) != attack.frames.end());
}

bool forwards_from(const scenario::Relay& relay, std::size_t end, const std::string& node) {
    const std::vector<std::string>& reaches = relay.ends[end].reaches;
    return relay.enabled && (end == 0 || !relay.one_way) &&
           std::ranges::find(reaches, node) != reaches.end();
}

double hold_s(const scenario::Scenario& scenario, const scenario::Attack& attack,
              std::size_t payload_bytes) {
    if (attack.tactic == scenario::Tactic::decode) {
        // The seed comes last, and the ranging field cannot be made without it.
        return static_cast<double>(phy::burst_samples(scenario.radio.waveform, payload_bytes)) /
               scenario.radio.sample_rate_hz;
    }
    return attack.tactic == scenario::Tactic::delay ? attack.hold_ns * 1e-9 : 0.0;
}

std::optional<Move> Tactics::move(const scenario::Scenario& scenario, const scenario::Relay& relay,
                                  const std::string& sender, const Frame& frame, std::size_t hop) {
    const double delay_s = relay.delay_ns * 1e-9;
    const std::optional<protocol::Message> message =
        relay.attack ? protocol::decode(frame) : std::nullopt;
    if (!message || !picks(*relay.attack, protocol::type_name(*message))) {
        return Move{frame, delay_s};
    }
    const scenario::Attack& attack = *relay.attack;
    if (attack.tactic == scenario::Tactic::replay) {
        const std::string type(protocol::type_name(*message));
        Frame earlier = std::exchange(recordings_[{relay.name, sender, type}], frame);
        if (!earlier.payload.empty()) {
            return Move{std::move(earlier), delay_s - attack.advance_ns * 1e-9, true};
        }
    }
    const auto own = std::ranges::find(attack.hops, hop, &scenario::HopMove::index);
    if (own != attack.hops.end()) {
        const auto gain =
            std::polar(std::pow(10.0, own->gain_db / 20), own->phase_deg * std::numbers::pi / 180);
        return own->drop ? std::nullopt
                         : std::optional(Move{frame, delay_s + own->hold_ns * 1e-9, true, gain});
    }
    if (!attack.facts().forwards) {
        return std::nullopt;
    }
    return Move{frame, delay_s + hold_s(scenario, attack, frame.payload.size()), true};
}

}  // namespace securend::adversary
