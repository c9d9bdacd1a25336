// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/site.h"

#include <uhd/usrp/multi_usrp.hpp>

namespace securend::controller {

/// Sets reference, master clock, rate, frequency, gains and antennas, and returns what the device
/// gave. Throws RadioError with the key of whatever it cannot do, and UHD's own errors.
calibration::RadioSetting set_up_usrp(uhd::usrp::multi_usrp& device, const site::Open& common,
                                      const site::RadioRequest& radio);

/// A radio that comes this close to a frequency counts as tuned to it.
inline constexpr double kTuningSlack_hz = 1e3;

/// Tunes both directions, and does not wait for the lock. If the device cannot reach the frequency,
/// the result is the one that it took instead.
std::optional<double> tune_usrp(uhd::usrp::multi_usrp& device, double center_freq_hz);

/// A daughterboard without the sensor counts as locked.
bool synthesisers_locked(uhd::usrp::multi_usrp& device);

/// Returns an error's text on one line, since UHD's messages run over several.
std::string one_line(const std::exception& error);

}  // namespace securend::controller
