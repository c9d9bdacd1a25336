// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/device_time.h"

namespace securend::air {

/// This says how a radio's timestamps relate to the air's own time. It is for audits: no host can
/// read it.
struct RadioTruth {
    /// The clock reads `reads` at this time since the air began.
    double air_s = 0.0;
    DeviceTime reads;
    double clock_ppm = 0.0;
    /// These delays lie between the timestamp and the antenna.
    double tx_delay_s = 0.0;
    double rx_delay_s = 0.0;
};

}  // namespace securend::air
