// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/models.h"
#include "air/radio_port.h"
#include "air/response.h"

namespace securend::air {

/// Gives the filters between the host's samples and the mixer, as UHD 4.3 chooses them for a master
/// clock and a divisor: the FPGA's half-bands and CIC, and on a B2xx those of the AD9361.
std::vector<FilterSection> model_filters(const Model& model, Direction direction,
                                         double master_clock_hz, std::int64_t divisor);

}  // namespace securend::air
