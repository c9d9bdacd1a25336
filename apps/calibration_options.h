// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/input_error.h"

#include <fmt/core.h>

#include <cmath>
#include <optional>

/// These functions check the flags that `calibrate` and `sweep` share.
namespace securend::apps {

inline void check_share(const char* flag, std::optional<double> rate) {
    if (rate && (std::isnan(*rate) || *rate < 1e-12 || *rate > 0.5)) {
        throw InputError(fmt::format(
            "{} is {}; it takes a share from 1e-12 to 0.5, such as 0.01 for 1%", flag, *rate));
    }
}

inline void check_rates(std::optional<double> false_reject,
                        std::optional<double> catch_probability) {
    check_share("--false-reject", false_reject);
    if (const auto share = catch_probability;
        share && (std::isnan(*share) || *share < 0.5 || *share >= 1)) {
        throw InputError(fmt::format(
            "--catch is {}; it takes a share from 0.5 to below 1, such as 0.999 for 99.9%",
            *share));
    }
}

inline std::size_t checked_count(const char* flag, std::int64_t count, std::int64_t least,
                                 std::int64_t most) {
    if (count < least || count > most) {
        throw InputError(fmt::format("{} is {}; it takes {} to {}", flag, count, least, most));
    }
    return static_cast<std::size_t>(count);
}

inline std::size_t checked_measurements(std::optional<std::int64_t> measurements) {
    return checked_count("--measurements", measurements.value_or(400), 16, 10'000'000);
}

}  // namespace securend::apps
