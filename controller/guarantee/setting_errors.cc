// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/guarantee/setting_errors.h"

#include "controller/guarantee/gps_error.h"
#include "controller/testbed/locator.h"
#include "protocol/blind_spot.h"
#include "protocol/group_timetable.h"

#include <algorithm>
#include <cmath>

namespace securend::controller {
namespace {

/// How much farther from its stated location a node may be, during a round, than it says.
double unstated_error_m(const scenario::Scenario& scenario, const scenario::Node& node) {
    const protocol::Policy policy = scenario.policy();
    const auto nodes = static_cast<double>(scenario.nodes.size());
    // An exchange takes 4Δ or so, unless it times out.
    const double round_s = (policy.group_slot_s ? 1.0 : nodes * (nodes - 1.0)) *
                           static_cast<double>(policy.exchanges_per_decision) *
                           (scenario::longest_exchange_s(scenario) + 2.0 * policy.reply_delay_s);
    const scenario::NodeErrors errors = node.errors.value_or(scenario::NodeErrors{});
    const double off_m = protocol::distance_between({}, errors.location_m);
    const double speed_m_s = protocol::distance_between({}, node.velocity_m_s());
    if (!node.uses_fixes()) {
        return std::max(
            0.0, off_m + speed_m_s * (errors.location_age_s + round_s) - node.position_error_m);
    }
    const scenario::LocationSection& limits = scenario.location;
    const double too_fast_m_s = speed_m_s - node.max_speed_m_s.value_or(limits.max_speed_m_s);
    return off_m + std::max(0.0, too_fast_m_s) * (limits.max_age_s + decision_span_s(scenario));
}

/// The most that `error_m` of two different nodes adds up to.
double widest_pair_m(const scenario::Scenario& scenario, const auto& error_m) {
    if (!scenario.policy().kind->signs_location) {
        return 0.0;
    }
    double widest_m = 0.0;
    double largest_m = 0.0;
    for (const scenario::Node& node : scenario.nodes) {
        const double own_m = error_m(node);
        widest_m = std::max(widest_m, largest_m + own_m);
        largest_m = std::max(largest_m, own_m);
    }
    return widest_m;
}

}  // namespace

double clock_ahead_s(const scenario::Node& node) {
    return node.errors ? node.errors->clock_ns * 1e-9 : 0.0;
}

bool has_start_delays(const scenario::Scenario& scenario) {
    return std::ranges::any_of(scenario.nodes, [](const scenario::Node& node) {
        return node.device.simulated && node.device.simulated->imperfections.start_delay_ns > 0.0;
    });
}

scenario::Scenario without_start_delays(scenario::Scenario scenario) {
    for (scenario::Node& node : scenario.nodes) {
        if (node.device.simulated) {
            node.device.simulated->imperfections.start_delay_ns = 0.0;
        }
    }
    return scenario;
}

double stated_drift_s(const scenario::Scenario& scenario) {
    double most_ns = 0.0;
    for (const scenario::Node& node : scenario.nodes) {
        if (const auto& radio = node.device.simulated) {
            most_ns =
                std::max(most_ns, std::abs(radio->imperfections.warm_up_drift_ns.value_or(0.0)));
        }
    }
    return most_ns * 1e-9;
}

double widest_location_error_m(const scenario::Scenario& scenario) {
    return widest_pair_m(scenario, [&](const scenario::Node& node) {
        return node.uses_fixes() ? scenario.location.max_error_m : node.position_error_m;
    });
}

SettingErrors setting_errors(const scenario::Scenario& scenario) {
    SettingErrors errors{.unstated_locations_m =
                             widest_pair_m(scenario, [&](const scenario::Node& node) {
                                 return unstated_error_m(scenario, node);
                             })};
    const protocol::Policy policy = scenario.policy();
    if (policy.method() == protocol::Method::one_way) {
        const auto [behind, ahead] = std::ranges::minmax_element(scenario.nodes, {}, clock_ahead_s);
        errors.clocks_m = gps_error_m(scenario) + (clock_ahead_s(*ahead) - clock_ahead_s(*behind)) *
                                                      policy.propagation_speed_m_s;
    }
    if (policy.group_slot_s && !scenario.clocks_synchronised()) {
        // Two frames a period apart fix the other clock at both ends. A rate that drifts by α a
        // second bends it by at most α P² / 8 in between, and half of that enters a time of flight.
        const double period_s = protocol::GroupTimetable(policy, scenario.nodes.size()).period_s();
        errors.clocks_m = protocol::kMostWanderPerSecond * period_s * period_s / 16.0 *
                          policy.propagation_speed_m_s;
    }
    return errors;
}

}  // namespace securend::controller
