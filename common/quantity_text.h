// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

/// Lengths and durations for people to read.
namespace securend {

/// "42.00 m", "600.0 km".
std::string format_length(double length_m);

/// "3.42 ns", "40.0 ns", "1.335 µs", "2 ms".
std::string format_duration(double duration_s);

}  // namespace securend
