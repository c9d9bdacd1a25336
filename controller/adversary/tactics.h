// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"
#include "core/frame.h"

namespace securend::adversary {

/// A move is what a relay sends for one frame that it hears.
struct Move {
    Frame frame;
    /// The delay runs from the marker that was heard to the marker that is sent, without any
    /// flight.
    double delay_s = 0.0;
    /// This is true if the relay's attack picked the frame. Otherwise the samples are forwarded as
    /// they are.
    bool picked = false;
    /// The tactic `per_hop` multiplies the samples by this.
    std::complex<double> gain = 1.0;
};

/// This class decides what attacking relays do with whole frames. Two objects that are shown the
/// same frames decide alike, so the air and the trace each have their own.
class Tactics {
public:
    /// Call it once for each relay and each frame of a node that the relay hears. The result is
    /// empty if the relay stays silent.
    std::optional<Move> move(const scenario::Scenario& scenario, const scenario::Relay& relay,
                             const std::string& sender, const Frame& frame, std::size_t hop);

private:
    /// Replaying relays keep their latest frames here, by relay, sender and type of frame.
    std::map<std::array<std::string, 3>, Frame> recordings_;
};

/// Whether an attack picks frames of this type.
bool picks(const scenario::Attack& attack, std::string_view type);

/// Returns how much longer than its plain delay a relay keeps a frame that its attack has picked.
double hold_s(const scenario::Scenario& scenario, const scenario::Attack& attack,
              std::size_t payload_bytes);

/// Whether an end of the relay hears the node, and the other end sends that on.
bool forwards_from(const scenario::Relay& relay, std::size_t end, const std::string& node);

}  // namespace securend::adversary
