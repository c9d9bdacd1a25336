// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/doctor/doctor.h"
#include "analysis/doctor/trials.h"

namespace securend::doctor {

/// Reports the droop and the tilt of the sender's and the receiver's filters together. Where they
/// droop, it suggests the nearest rates at which a USRP's filters do not.
Finding judge_passband(const std::string& receiver, const std::string& sender,
                       const LinkReading& link, const calibration::RadioSetting& setting);

}  // namespace securend::doctor
