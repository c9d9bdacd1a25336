// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/guarantee/guarantee.h"

/// This part tells whether a scenario's relays do more than forward, where that could cause a false
/// neighbor.
namespace securend::controller {

struct Reshaping {
    /// This says how the relays reshape the signal. It is empty if they only forward.
    std::string cause;
    /// This says how the relays exceed what the allowance assumes of them. It is empty if they do
    /// not.
    std::string excess;
    /// This is true if they would reshape the signal once a link that is down came up during an
    /// exchange.
    bool if_links_change = false;
};

Reshaping reshaping_in(scenario::Scenario scenario, const ReshapingAllowance& allowance);

}  // namespace securend::controller
