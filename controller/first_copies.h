// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <limits>

/// When frames first arrive, directly or through relays, by a scenario's geometry.
namespace securend::controller {

/// Δrelay. Infinite without a relay that forwards anything.
double least_relay_delay_s(const scenario::Scenario& scenario);

struct Path {
    double delay_s = std::numeric_limits<double>::infinity();
    bool relayed = false;
    bool link_up = false;
};

/// By sender and receiver.
using Paths = std::vector<std::vector<Path>>;

/// The first copy of one type of frame.
Paths first_copies(scenario::Scenario scenario, std::string_view type);

}  // namespace securend::controller
