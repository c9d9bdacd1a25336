// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <string>

namespace securend::air {

class LiveAir;

/// Lets `open_radio` find an air for as long as it lives. Returns the value of `own_air`.
std::string publish(const std::shared_ptr<LiveAir>& air);

}  // namespace securend::air
