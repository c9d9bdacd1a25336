// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <compare>
#include <cstdint>

namespace securend {

/// A reading of a radio's clock: whole seconds and a fraction. One double would move in steps of
/// 238 ns (71 m) at Unix time. Differences are small, so they are plain doubles, in seconds.
class Timestamp {
public:
    Timestamp() = default;

    /// `fraction_s` may be any finite number; its whole part is carried over.
    Timestamp(std::int64_t seconds, double fraction_s);

    std::int64_t seconds() const { return seconds_; }

    /// The fraction is at least 0, and less than 1.
    double fraction_s() const { return fraction_s_; }

    /// The time `count` samples later, exact to well under a picosecond for any count.
    Timestamp plus_samples(std::int64_t count, double sample_rate_hz) const;

    Timestamp operator+(double interval_s) const;
    Timestamp operator-(double interval_s) const { return *this + -interval_s; }
    double operator-(const Timestamp& earlier) const;
    auto operator<=>(const Timestamp&) const = default;

private:
    std::int64_t seconds_ = 0;
    double fraction_s_ = 0.0;
};

}  // namespace securend
