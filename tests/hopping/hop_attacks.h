// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tests/sweep/burst_runs.h"

#include <fmt/core.h>

#include <random>

/// Runs that hop, and a search for a relay that gains by treating each hop apart.
namespace securend::testing {

/// Two realistic B210s at 25 MS/s, 30 m apart on free clocks.
inline scenario::Scenario hopping_pair(double span_hz, std::vector<std::string> settings = {}) {
    settings.insert(settings.begin(),
                    {fmt::format("radio.hop_span_hz={}", span_hz), "protocol.rounds=1",
                     "node.alice.virtual.model=b210", "node.bob.virtual.model=b210",
                     "node.alice.virtual.realistic=true", "node.bob.virtual.realistic=true"});
    return two_nodes(settings);
}

struct HopAttack {
    std::vector<scenario::HopMove> moves;
    /// The range read this much shorter than through the same relay, had it only forwarded.
    double gain_m = -HUGE_VAL;
};

/// Draws delays in the patterns that bend a joined CIR most: a few hops, every other one, a ramp,
/// or all at random.
inline std::vector<scenario::HopMove> drawn_moves(std::size_t hops, std::mt19937_64& random) {
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -53); };
    const std::uint64_t pattern = random() % 4;
    const double most_ns = std::pow(300.0, uniform());
    const double most_loss_db = random() % 2 == 0 ? 0.0 : 25 * uniform();
    std::vector<scenario::HopMove> moves;
    for (std::size_t hop = 0; hop < hops; ++hop) {
        const std::array shares{uniform() < 0.2 ? 1.0 : 0.0, static_cast<double>(hop % 2),
                                static_cast<double>(hop) / static_cast<double>(hops), uniform()};
        moves.push_back(
            {hop, most_ns * shares.at(pattern), -most_loss_db * uniform(), 360 * uniform()});
    }
    return moves;
}

/// Tries `count` relays on the dead link of a hopping_pair. Half are drawn afresh, and half are the
/// best so far with one hop changed.
inline HopAttack best_hop_attack(scenario::Scenario pair,
                                 const calibration::RadioCalibration& calibration,
                                 std::size_t count, std::uint64_t seed) {
    pair.air.links.front().up = false;
    scenario::Relay& relay = pair.relays.front();
    relay.enabled = true;
    const double forwarded_m = 30.0 + relay.delay_ns * kMetresPerNs;
    const std::size_t hops = pair.policy().exchanges_per_decision;
    std::mt19937_64 random(seed);
    HopAttack best;
    for (std::size_t trial = 0; trial < count; ++trial) {
        std::vector<scenario::HopMove> moves = drawn_moves(hops, random);
        if (trial % 2 == 1 && !best.moves.empty()) {
            const scenario::HopMove changed = moves[random() % hops];
            moves = best.moves;
            moves[changed.index] = changed;
        }
        relay.attack = {.tactic = scenario::Tactic::per_hop, .hops = moves};
        for (const protocol::Decision& decision :
             decisions_of(pair, calibration, controller::burst_testbeds({.batch = trial}))) {
            if (decision.distance_m && forwarded_m - *decision.distance_m > best.gain_m) {
                best = {moves, forwarded_m - *decision.distance_m};
            }
        }
    }
    return best;
}

}  // namespace securend::testing
