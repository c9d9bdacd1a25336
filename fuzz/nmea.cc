// SPDX-License-Identifier: GPL-3.0-or-later
// The input is read as a GPSDO's sentence, and again as the body of one with a good checksum.
// Needs: securend-location
#include "controller/location/nmea.h"

#include "fuzz/support/target.h"

#include <fmt/core.h>

#include <cmath>

namespace securend::fuzz {

void one_input(std::string_view bytes) {
    unsigned checksum = 0;
    for (const char letter : bytes) {
        checksum ^= static_cast<unsigned char>(letter);
    }
    controller::parse_gga(bytes);
    expect(!controller::parse_gga(fmt::format("${}*{:02X}", bytes, checksum ^ 1U)),
           "a wrong checksum gives no fix");
    if (const auto report = controller::parse_gga(fmt::format("${}*{:02X}", bytes, checksum))) {
        const controller::Fix& fix = report->fix;
        expect(std::abs(fix.latitude_deg) <= 90 && std::abs(fix.longitude_deg) <= 180,
               "a fix is on the globe");
        expect(std::isfinite(fix.height_m) && std::isfinite(fix.error_m) && fix.error_m > 0,
               "a fix has a height and an error");
    }
}

}  // namespace securend::fuzz
