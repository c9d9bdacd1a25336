// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace securend {

/// A complex gain at each of kResponsePoints frequencies. Its overall gain and phase mean nothing.
using FrequencyResponse = std::vector<std::complex<float>>;

/// The points cover ±3/8 of the sample rate, beyond which a frame has 0.05% of its power.
inline constexpr std::size_t kResponsePoints = 49;

/// The frequency of a point, in cycles a sample.
constexpr double response_frequency(std::size_t point) {
    constexpr double kStep = 1.0 / 64;
    return (static_cast<double>(point) - static_cast<double>(kResponsePoints - 1) / 2) * kStep;
}

}  // namespace securend
