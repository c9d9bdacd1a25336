// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

#include <algorithm>

namespace securend::controller {

/// A GPSDO's time is assumed to be this good, since no calibration outlasts its wander. Ettus
/// states 50 ns RMS, so two GPSDOs are within twice this value 99.9% of the time.
inline constexpr double kGpsTimeError_s = 120e-9;

/// The most that GPS time adds to the error of a distance. Only beacons feel it.
inline double gps_error_m(const scenario::Scenario& scenario) {
    const protocol::Policy policy = scenario.policy();
    const auto on_gps = std::ranges::count_if(scenario.nodes, [](const scenario::Node& node) {
        return node.device.reference() == air::ClockKind::gpsdo;
    });
    if (policy.method() != protocol::Method::one_way || on_gps == 0) {
        return 0.0;
    }
    return (on_gps == 1 ? 1 : 2) * kGpsTimeError_s * policy.propagation_speed_m_s;
}

}  // namespace securend::controller
