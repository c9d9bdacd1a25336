// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/site.h"

#include <uhd/usrp/multi_usrp.hpp>

namespace securend::controller {

/// Sets reference, master clock, rate, frequency, gains and antennas, and returns what the device
/// gave. Throws RadioError with the key of whatever it cannot do, and UHD's own errors.
calibration::RadioSetting set_up_usrp(uhd::usrp::multi_usrp& device, const site::Open& common,
                                      const site::RadioRequest& radio);

/// Returns an error's text on one line, since UHD's messages run over several.
std::string one_line(const std::exception& error);

}  // namespace securend::controller
