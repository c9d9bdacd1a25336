// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/paced_air.h"
#include "controller/scenario/scenario.h"

#include <map>
#include <random>

namespace securend::controller {

/// Makes the faults of a scenario happen on its virtual air: those listed, and the random ones.
class FaultPlan {
public:
    FaultPlan(air::PacedAir& air, const scenario::Scenario& scenario);

    void begin_round(std::uint64_t round, const scenario::Scenario& scenario);

    /// Injects what is due before the air moves on by `step_s`.
    void before_step(double step_s);

private:
    air::Fault random_fault();
    double uniform();

    air::PacedAir& air_;
    std::vector<std::string> radios_;
    double random_faults_per_s_ = 0.0;
    std::mt19937_64 random_;
    /// The faults are listed under the air's time at which they are due.
    std::multimap<double, scenario::Fault> armed_;
};

}  // namespace securend::controller
