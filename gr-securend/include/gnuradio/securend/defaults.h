// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::securend {

inline constexpr std::size_t kDefaultRangingChips = 2048;
inline constexpr double kDefaultFalseAlarmProbability = 1e-9;
inline constexpr double kDefaultFalsePathProbability = 1e-6;

}  // namespace gr::securend
