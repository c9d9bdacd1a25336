// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/fix.h"

#include <array>
#include <optional>
#include <string_view>

namespace securend::controller {

/// What a node's fix makes of its location, for one decision.
struct Whereabouts {
    /// As the station gave it, usable or not.
    std::optional<Fix> fix;
    /// In the run's frame. Nothing if the fix counts as none.
    std::optional<std::array<double, 3>> location_m;
    double error_m = 0.0;
    /// Why it counts as none: "no-fix", "implausible", "stale", "too-coarse" or "jumped".
    std::string_view cause;
};

}  // namespace securend::controller
