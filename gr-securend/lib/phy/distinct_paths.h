// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/response.h"

#include <optional>

namespace securend::phy {

/// The first path's delay by maximum likelihood, if the response is a few paths at least a chip
/// apart: that is, if no further path would explain more than `threshold` of what they leave, and
/// the first shows no sign of being several.
std::optional<Delay> first_distinct_path(const Response& response, double threshold);

}  // namespace securend::phy
