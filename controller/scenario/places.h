// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"

namespace securend::scenario {

/// For a scenario just read: settles the origin, and turns each 'position_wgs84' into metres.
/// Throws InputError if the keys about places do not fit together.
void resolve_places(Scenario& scenario);

/// Throws InputError if the node has only its fixes. `use` goes before "needs a position".
void require_position(const Scenario& scenario, std::size_t node, const std::string& use);

}  // namespace securend::scenario
