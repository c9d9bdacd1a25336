// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <complex>
#include <limits>
#include <numbers>

namespace securend::air {

/// This type holds the time since the air began. A 64-bit mantissa resolves 5 fs after a day, which
/// the phase of a 6 GHz carrier needs. Device time, which may be Unix time, is kept in whole ticks
/// instead.
using Seconds = long double;
static_assert(std::numeric_limits<Seconds>::digits >= 64);

inline constexpr Seconds kNever = std::numeric_limits<Seconds>::infinity();

using Sample = std::complex<float>;

/// Tells whether a value lies in a closed range. NaN lies in none.
inline bool within(double value, double low, double high) {
    return value >= low && value <= high;
}

inline double amplitude_of_db(double db) {
    return std::pow(10.0, db / 20.0);
}

inline double fraction_of(long double cycles) {
    return static_cast<double>(cycles - std::floor(cycles));
}

inline Sample phasor(double cycles) {
    return std::polar(1.0F,
                      static_cast<float>(2 * std::numbers::pi * (cycles - std::floor(cycles))));
}

}  // namespace securend::air
