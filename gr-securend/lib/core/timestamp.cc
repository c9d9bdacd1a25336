// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/timestamp.h"

#include <cmath>
#include <stdexcept>

namespace securend {

Timestamp::Timestamp(std::int64_t seconds, double fraction_s) {
    constexpr double kLargestCarry_s = 1e18;
    const double carry_s = std::floor(fraction_s);
    if (!(std::abs(carry_s) < kLargestCarry_s) ||
        __builtin_add_overflow(seconds, static_cast<std::int64_t>(carry_s), &seconds_)) {
        throw std::domain_error("a time is out of range or not a number");
    }
    fraction_s_ = fraction_s - carry_s;
    // A tiny negative fraction rounds up to 1.
    if (fraction_s_ >= 1.0) {
        *this = Timestamp(seconds_, 1.0);
    }
}

Timestamp Timestamp::plus_samples(std::int64_t count, double sample_rate_hz) const {
    const auto samples = static_cast<double>(count);
    const double whole_s = std::floor(samples / sample_rate_hz);
    const double samples_left = std::fma(-whole_s, sample_rate_hz, samples);
    return *this + whole_s + samples_left / sample_rate_hz;
}

Timestamp Timestamp::operator+(double interval_s) const {
    const Timestamp interval(seconds_, interval_s);
    return {interval.seconds_, interval.fraction_s_ + fraction_s_};
}

double Timestamp::operator-(const Timestamp& earlier) const {
    return (static_cast<double>(seconds_) - static_cast<double>(earlier.seconds_)) +
           (fraction_s_ - earlier.fraction_s_);
}

}  // namespace securend
