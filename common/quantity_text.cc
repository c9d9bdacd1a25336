// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/quantity_text.h"

#include <fmt/core.h>

#include <cmath>

namespace securend {

std::string format_length(double length_m) {
    return std::abs(length_m) >= 10e3 ? fmt::format("{:.1f} km", length_m / 1e3)
                                      : fmt::format("{:.2f} m", length_m);
}

std::string format_duration(double duration_s) {
    const double size_s = std::abs(duration_s);
    if (size_s < 1e-6) {
        return fmt::format("{:.{}f} ns", duration_s * 1e9, size_s < 1e-8 ? 2 : 1);
    }
    return size_s < 1e-3 ? fmt::format("{:.4g} µs", duration_s * 1e6)
                         : fmt::format("{:.4g} ms", duration_s * 1e3);
}

}  // namespace securend
