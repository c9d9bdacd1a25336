// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/scenario/hop_checks.h"

#include <fmt/core.h>

#include <set>

namespace securend::scenario {
namespace {

void check_hop_moves(const Scenario& scenario, std::size_t relay, std::size_t hops) {
    const Attack& attack = *scenario.relays[relay].attack;
    std::set<std::size_t> listed;
    for (std::size_t i = 0; i < attack.hops.size(); ++i) {
        const std::string key = fmt::format("relay.{}.attack.hop.{}", relay, i);
        if (attack.tactic != Tactic::per_hop || hops == 0) {
            throw scenario.origin.error(key,
                                        "'hop' needs tactic = \"per-hop\" and 'radio.hop_span_hz'");
        }
        if (attack.hops[i].index >= hops || !listed.insert(attack.hops[i].index).second) {
            throw scenario.origin.error(
                key + ".index",
                fmt::format("the hops are 0 to {}, and each may be listed once", hops - 1));
        }
    }
}

}  // namespace

void check_hopping(const Scenario& scenario, double sample_rate_hz) {
    const std::size_t hops = scenario.hop_carriers_hz(sample_rate_hz).size();
    for (std::size_t i = 0; i < scenario.relays.size(); ++i) {
        if (scenario.relays[i].attack) {
            check_hop_moves(scenario, i, hops);
        }
        if (hops > 0 && scenario.relays[i].kind == RelayKind::sdr) {
            throw scenario.origin.error(fmt::format("relay.{}.kind", i),
                                        "an sdr relay stays on one carrier, and cannot follow "
                                        "'hop_span_hz'; use kind = \"analog\"");
        }
    }
    if (hops == 0) {
        return;
    }
    // The longest span takes 64 hops.
    constexpr double kLongestSpanRates = 28.0;
    const double span_hz = *scenario.radio.hop_span_hz;
    if (span_hz < sample_rate_hz || span_hz > kLongestSpanRates * sample_rate_hz) {
        throw scenario.origin.error(
            "radio.hop_span_hz",
            fmt::format("at {:g} MS/s, 'hop_span_hz' must be from {:g}e6 to {:g}e6",
                        sample_rate_hz / 1e6, sample_rate_hz / 1e6,
                        kLongestSpanRates * sample_rate_hz / 1e6));
    }
    if (span_hz / 2 >= scenario.center_freq_hz()) {
        throw scenario.origin.error("radio.hop_span_hz",
                                    "'hop_span_hz' around 'center_freq' would reach below 0 Hz");
    }
    if (scenario.protocol.exchanges_per_decision != 1) {
        throw scenario.origin.error(
            "protocol.exchanges_per_decision",
            fmt::format("with 'hop_span_hz' a decision takes one exchange on each of its {} hops, "
                        "so leave 'exchanges_per_decision' out",
                        hops));
    }
}

}  // namespace securend::scenario
