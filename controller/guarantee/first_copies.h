// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <limits>

/// This part finds from a scenario's geometry when frames first arrive, directly or through relays.
namespace securend::controller {

/// Returns the paper's Δrelay, the delay of the fastest relay. It is infinite if no relay forwards
/// anything.
double least_relay_delay_s(const scenario::Scenario& scenario);

/// One way by which a frame reaches a receiver.
struct Copy {
    double delay_s = 0.0;
    double gain_db = 0.0;
    bool relayed = false;
};

/// Whether any two copies are so close that the receiver takes them for one channel.
bool copies_merge(const scenario::Scenario& scenario, std::vector<Copy> copies);

/// The way from one node to another. Its delay, and whether it is relayed, are the first copy's.
struct Path {
    double delay_s = std::numeric_limits<double>::infinity();
    bool relayed = false;
    bool link_up = false;
    bool has_multipath = false;
    std::vector<Copy> copies;
};

/// The first index is the sender's, and the second the receiver's.
using Paths = std::vector<std::vector<Path>>;

/// Finds how one type of frame first gets from each node to each other one.
Paths first_copies(scenario::Scenario scenario, std::string_view type);

}  // namespace securend::controller
