// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <memory>

namespace securend::adversary {

/// The relays of a scenario that have an `attack`. They act inside the virtual air, so both
/// testbeds run the same attacks. What they have recorded lasts from one stage to the next.
class Attacker {
public:
    /// `noise_seed` is the seed of the air's noise. It also seeds the relays' own noise.
    Attacker(const scenario::Scenario& scenario, std::uint64_t noise_seed);

    /// Makes the relays in `air` carry out the attacks that `scenario` gives them.
    void arm(const scenario::Scenario& scenario, air::AirSpec& air) const;

private:
    struct Memory;
    class AttackingRelay;

    std::shared_ptr<Memory> memory_;
};

}  // namespace securend::adversary
