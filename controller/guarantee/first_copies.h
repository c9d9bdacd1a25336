// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <limits>

/// When frames first arrive, directly or through relays, by a scenario's geometry.
namespace securend::controller {

/// Δrelay. Infinite without a relay that forwards anything.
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

/// By sender and receiver.
using Paths = std::vector<std::vector<Path>>;

/// The first copy of one type of frame.
Paths first_copies(scenario::Scenario scenario, std::string_view type);

}  // namespace securend::controller
