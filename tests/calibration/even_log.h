// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <fmt/core.h>

#include <string>

namespace securend::calibration {

/// 40 placements whose errors are spread evenly from 0.1 to 0.3 m.
inline std::string even_log(double scale = 1) {
    std::string text = "placement,true_m,measured_m\n";
    for (int row = 0; row < 2000; ++row) {
        const int true_m = 1 + row / 50;
        const double error_m = 0.1 + 0.2 * (row * 773 % 2000) / 2000;
        text += fmt::format("p{},{},{:.5f}\n", true_m, true_m, scale * (true_m + error_m));
    }
    return text;
}

}  // namespace securend::calibration
