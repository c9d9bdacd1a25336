// SPDX-License-Identifier: GPL-3.0-or-later
#include "module/nmea.h"

#include <fmt/chrono.h>

#include <cmath>
#include <numbers>

namespace securend::virtual_usrp {
namespace {

/// The geoid's height is the same everywhere, and is not zero, so that a reader that leaves it out
/// is seen to be wrong.
constexpr double kGeoidSeparation_m = 47.0;
constexpr double kKnot_m_s = 1852.0 / 3600.0;

std::string with_checksum(const std::string& body) {
    unsigned checksum = 0;
    for (const unsigned char letter : body) {
        checksum ^= letter;
    }
    return fmt::format("${}*{:02X}", body, checksum);
}

/// Formats degrees, minutes and the hemisphere. Rounding comes first, so that the minutes stay
/// below 60.
std::string angle_fields(double angle_deg, int degree_digits, const char* hemispheres) {
    constexpr std::int64_t kStepsInMinute = 10'000;
    const std::int64_t steps = std::llround(std::abs(angle_deg) * 60 * kStepsInMinute);
    const std::int64_t minutes = steps / kStepsInMinute;
    return fmt::format("{:0{}}{:02}.{:04},{}", minutes / 60, degree_digits, minutes % 60,
                       steps % kStepsInMinute, hemispheres[angle_deg < 0 ? 1 : 0]);
}

std::string position_fields(const air::GpsReading& reading) {
    return angle_fields(reading.latitude_deg, 2, "NS") + "," +
           angle_fields(reading.longitude_deg, 3, "EW");
}

}  // namespace

std::string gpgga(const air::GpsReading& reading) {
    const std::string fix =
        reading.has_fix
            ? fmt::format("{},1,09,{:.1f},{:.1f},M,{:.1f},M", position_fields(reading),
                          reading.hdop, reading.height_m - kGeoidSeparation_m, kGeoidSeparation_m)
            : ",,,,0,00,,,M,,M";
    return with_checksum(fmt::format("GPGGA,{:%H%M%S}.00,{},,", fmt::gmtime(reading.time_s), fix));
}

std::string gprmc(const air::GpsReading& reading) {
    const double course_deg =
        std::atan2(reading.east_m_s, reading.north_m_s) * 180 / std::numbers::pi;
    const std::string fix =
        reading.has_fix ? fmt::format("A,{},{:.1f},{:.1f}", position_fields(reading),
                                      std::hypot(reading.east_m_s, reading.north_m_s) / kKnot_m_s,
                                      std::fmod(std::round(course_deg * 10) + 3600, 3600) / 10)
                        : "V,,,,,,";
    return with_checksum(
        fmt::format("GPRMC,{0:%H%M%S}.00,{1},{0:%d%m%y},,", fmt::gmtime(reading.time_s), fix));
}

}  // namespace securend::virtual_usrp
