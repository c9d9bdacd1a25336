// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/fix.h"

#include <array>
#include <optional>
#include <string_view>

namespace securend::controller {

/// This is the location that a node's fix gives it for one decision.
struct Whereabouts {
    /// This is the fix as the station gave it, usable or not.
    std::optional<Fix> fix;
    /// The location is in the run's frame. It is empty if the fix cannot be used.
    std::optional<std::array<double, 3>> location_m;
    double error_m = 0.0;
    /// This says why the fix cannot be used: "no-fix", "implausible", "stale", "too-coarse" or
    /// "jumped".
    std::string_view cause;
};

}  // namespace securend::controller
