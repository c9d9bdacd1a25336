// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/fault_plan.h"

#include <cmath>

namespace securend::controller {

FaultPlan::FaultPlan(air::PacedAir& air, const scenario::Scenario& scenario)
    : air_(air), random_(static_cast<std::uint64_t>(scenario.air.seed)) {
    for (const scenario::Node& node : scenario.nodes) {
        radios_.push_back(node.name);
    }
}

void FaultPlan::begin_round(std::uint64_t round, const scenario::Scenario& scenario) {
    random_faults_per_s_ = round > 0 ? scenario.air.random_faults_per_s : 0.0;
    for (const scenario::Fault& fault : scenario.air.faults) {
        if (static_cast<std::uint64_t>(fault.round) == round) {
            armed_.emplace(air_.elapsed_s() + fault.after_ms * 1e-3, fault);
        }
    }
}

void FaultPlan::before_step(double step_s) {
    while (!armed_.empty() && armed_.begin()->first <= air_.elapsed_s()) {
        const scenario::Fault fault = armed_.extract(armed_.begin()).mapped();
        air_.inject(fault.radio, {fault.kind, fault.duration_ms * 1e-3, fault.amount_ns * 1e-9});
    }
    if (uniform() < random_faults_per_s_ * step_s) {
        const std::string& radio = radios_[random_() % radios_.size()];
        air_.inject(radio, random_fault());
    }
}

air::Fault FaultPlan::random_fault() {
    // Random faults are only of the kinds that pass. A changed hardware delay or PPS would void the
    // rest of the run.
    using enum air::FaultKind;
    constexpr std::array kKinds{overflow,     late_burst, headless_burst, underflow,
                                stalled_host, lost_lock,  time_jump,      vanish};
    const air::FaultKind kind = kKinds.at(random_() % kKinds.size());
    const double duration_s = std::pow(10.0, -4.0 + 3.5 * uniform());
    const double amount_s = std::pow(10.0, -7.0 + 6.0 * uniform());
    return {kind, duration_s, uniform() < 0.5 ? amount_s : -amount_s};
}

/// The standard's distributions differ between libraries, and a seed should not.
double FaultPlan::uniform() {
    return std::ldexp(static_cast<double>(random_() >> 11U), -53);
}

}  // namespace securend::controller
