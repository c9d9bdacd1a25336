// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

namespace securend::phy {

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using SampleSpan = std::span<const Sample>;

/// A position in a run of samples. It may lie before the start.
using Index = std::ptrdiff_t;

inline constexpr Index kSamplesPerChip = 2;

}  // namespace securend::phy
