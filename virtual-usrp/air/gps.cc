// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/gps.h"

#include "air/noise.h"
#include "air/topology.h"

#include <GeographicLib/LocalCartesian.hpp>

#include <algorithm>

namespace securend::air {
namespace {

/// This is the RMS horizontal error at an HDOP of 1.
constexpr double kRangeError_m = 3.0;
constexpr double kBestHdop = 0.5;
constexpr double kErrorKnots_s = 30.0;
/// Each axis has this RMS error, as a multiple of the horizontal one.
constexpr Position kAxisShares{std::numbers::sqrt2 / 2, std::numbers::sqrt2 / 2, 1.5};

}  // namespace

GpsReading gps_fix(const AirSpec& air, const RadioSpec& radio, std::int64_t second) {
    const RandomKey key =
        RandomKey(air.seed).with("gps error").with(radio.name).with(air.noise_seed);
    const auto elapsed_s = static_cast<double>(second);
    Position position = position_at(radio, elapsed_s);
    for (std::size_t axis = 0; axis < position.size(); ++axis) {
        // Each axis has its knots at its own times, so the first second is like any other.
        const double knots = elapsed_s / kErrorKnots_s + key.with(axis).uniform();
        position[axis] += radio.gps_error_m * kAxisShares[axis] * wander(key.with(axis), knots);
    }
    GpsReading reading{
        .has_fix = true,
        .hdop = std::max(kBestHdop, std::ceil(radio.gps_error_m / kRangeError_m * 10) / 10),
        .east_m_s = radio.velocity_m_s[0],
        .north_m_s = radio.velocity_m_s[1]};
    GeographicLib::LocalCartesian(air.origin.latitude_deg, air.origin.longitude_deg,
                                  air.origin.height_m)
        .Reverse(position[0], position[1], position[2], reading.latitude_deg, reading.longitude_deg,
                 reading.height_m);
    return reading;
}

}  // namespace securend::air
