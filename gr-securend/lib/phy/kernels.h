// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

/// The two hot loops. Each is built for the baseline and for AVX2, the gate's also for AVX-512, and
/// chosen at run time. Unlike VOLK's kernels they make one pass, and round alike wherever their
/// input lies in memory.
namespace securend::phy {

inline constexpr Index kBlockSamples = 64;

/// The tests ask for less than `widest`, to run what an older processor does.
enum class Instructions { widest, at_most_avx2, baseline };

/// For each block of `samples`, its correlation coefficient with the samples `lag` earlier, which
/// must be readable. Means are taken out first. A block that is constant or not finite gives 0.
void lagged_coefficients(const Sample* samples, Index lag, std::span<Sample> coefficients,
                         Instructions instructions = Instructions::widest);

/// output[n] = Σ taps[k] · input[n + k · stride]
void weighted_sums(const Sample* input, std::span<const float> taps, Index stride,
                   std::span<Sample> output, Instructions instructions = Instructions::widest);

}  // namespace securend::phy
