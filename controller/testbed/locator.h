// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/location/whereabouts.h"
#include "controller/scenario/scenario.h"

#include <map>

namespace securend::controller {

/// How long a location must hold: a decision's exchanges may each run out of time, and the
/// controller may take as long again.
double decision_span_s(const scenario::Scenario& scenario);

/// A cause of Whereabouts in plain words, to follow a node's name.
std::string_view explain_missing_location(std::string_view cause);

/// Turns the fixes of one run into locations, each with an error that holds for decision_span_s.
class Locator {
public:
    Whereabouts locate(const scenario::Scenario& scenario, std::size_t node,
                       const std::optional<Fix>& fix, double elapsed_s);

private:
    struct UsedFix {
        scenario::Position place_m;
        double error_m;
        double taken_s;
        /// This is the node's position in the scenario. A change of it moves the node at once,
        /// which is no jump of the fix.
        scenario::Position position_m;
    };

    /// If the scenario has no origin, the first usable fix becomes it.
    std::optional<Geodetic> origin_;
    std::map<std::size_t, UsedFix> last_used_;
};

}  // namespace securend::controller
