// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio_port.h"

namespace securend::air {

/// Opens a radio on the air that the argument `air` names, through its Server. Gives nothing if
/// there is no such air, or it is just ending. Throws std::invalid_argument if the air refuses,
/// and std::runtime_error if it cannot be asked.
std::shared_ptr<RadioPort> open_remote_radio(const Arguments& arguments);

}  // namespace securend::air
