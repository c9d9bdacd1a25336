// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/echo_check.h"

#include <algorithm>
#include <cmath>

namespace securend::protocol {

bool EchoCheck::admits(const Echo& echo, const RadioDelays& calibrated) {
    // At the default Δ these echoes span over a second, in which a walker turns many wavelengths.
    constexpr std::size_t kRemembered = 64;
    constexpr double kShiftPerTilt = 3.0;
    if (!calibrated.echo_s) {
        return true;
    }
    recent_tilts_s_.push_back(std::abs(echo.tilt_s - calibrated.echo_tilt_s));
    if (recent_tilts_s_.size() > kRemembered) {
        recent_tilts_s_.pop_front();
    }
    const double widening_s = std::min(kShiftPerTilt * std::ranges::max(recent_tilts_s_),
                                       calibrated.most_echo_widening_s);
    return std::abs(echo.delay_s - *calibrated.echo_s) <= calibrated.echo_limit_s + widening_s;
}

}  // namespace securend::protocol
