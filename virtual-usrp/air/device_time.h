// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>

namespace securend::air {

/// This is a reading of a radio's clock, in two parts so that no precision is lost.
struct DeviceTime {
    std::int64_t seconds = 0;
    double fraction_s = 0.0;
};

/// Gives the tick that is nearest to a time.
inline std::int64_t to_ticks(DeviceTime time, std::int64_t tick_rate_hz) {
    return time.seconds * tick_rate_hz +
           std::llround(time.fraction_s * static_cast<double>(tick_rate_hz));
}

inline DeviceTime from_ticks(std::int64_t ticks, std::int64_t tick_rate_hz) {
    const std::int64_t rest = (ticks % tick_rate_hz + tick_rate_hz) % tick_rate_hz;
    return {(ticks - rest) / tick_rate_hz,
            static_cast<double>(rest) / static_cast<double>(tick_rate_hz)};
}

}  // namespace securend::air
