// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/scenario/scenario.h"
#include "protocol/settings.h"

namespace securend::controller {

/// Where a node believes that it is, or an insider says that it is.
scenario::Position stated_position(const scenario::Node& node, double elapsed_s);

/// Gives calibrated nodes the errors, lies and protocols of their own that the scenario sets.
std::vector<protocol::NodeSettings> with_errors(std::vector<protocol::NodeSettings> nodes,
                                                const scenario::Scenario& scenario,
                                                double elapsed_s);

}  // namespace securend::controller
