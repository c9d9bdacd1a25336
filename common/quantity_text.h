// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

/// These functions format lengths and durations for people to read.
namespace securend {

/// Formats a length, as in "42.00 m" or "600.0 km".
std::string format_length(double length_m);

/// Formats a duration, as in "3.42 ns", "40.0 ns", "1.335 µs" or "2 ms".
std::string format_duration(double duration_s);

}  // namespace securend
