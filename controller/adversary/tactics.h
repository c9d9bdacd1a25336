// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"
#include "core/frame.h"

namespace securend::adversary {

/// What a relay sends for a frame that it hears.
struct Move {
    Frame frame;
    /// Marker to marker, without flight.
    double delay_s = 0.0;
    /// Whether its attack picked the frame. If not, the samples are forwarded as they are.
    bool picked = false;
};

/// Decides on whole frames. Two that are shown the same frames decide alike, so the air and the
/// trace each have their own.
class Tactics {
public:
    /// Call it once for each relay and each frame of a node that the relay hears. Nothing if the
    /// relay stays silent.
    std::optional<Move> move(const scenario::Scenario& scenario, const scenario::Relay& relay,
                             const std::string& sender, const Frame& frame);

private:
    /// By relay, sender and type.
    std::map<std::array<std::string, 3>, Frame> recordings_;
};

/// Whether an attack picks frames of this type.
bool picks(const scenario::Attack& attack, std::string_view type);

/// Whether an end of the relay hears the node, and the other end sends that on.
bool forwards_from(const scenario::Relay& relay, std::size_t end, const std::string& node);

}  // namespace securend::adversary
