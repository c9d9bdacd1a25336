// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/radio_port.h"

/// These functions format the NMEA 0183 sentences of a GPSDO, without a line end, as UHD's sensors
/// give them.
namespace securend::virtual_usrp {

std::string gpgga(const air::GpsReading& reading);
std::string gprmc(const air::GpsReading& reading);

}  // namespace securend::virtual_usrp
