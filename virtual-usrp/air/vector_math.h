// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/units.h"

#include <array>
#include <cstddef>
#include <span>

/// The loops that touch every sample. Each is compiled for several instruction sets, and the
/// loader picks one. Lengths are fixed, so a sample's value never depends on where a buffer ends.
#if defined(__x86_64__) && !defined(__clang__)
#define SECUREND_VECTORISED \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define SECUREND_VECTORISED
#endif

namespace securend::air {

/// Samples over which a delay, and the slow part of a phase, are held constant.
inline constexpr std::size_t kBlock = 64;
/// Samples that are rendered at a time.
inline constexpr std::size_t kTile = 256;
/// The length of the interpolating filter.
inline constexpr std::size_t kKernelTaps = 40;
/// The steps into which the interpolator's table cuts a sample.
inline constexpr std::size_t kPhases = 256;

/// Each tap comes twice, for the real and the imaginary part.
using KernelRow = std::array<float, 2 * kKernelTaps>;
using KernelTable = std::array<KernelRow, kPhases + 1>;

/// out[n] = sum of taps[k] * in[n + k], for one block.
void filter_block(std::span<const float> taps, const Sample* in, Sample* out);

/// Reads `in` at positions `step` apart. Position 0 applies the table's first row from in[0] on,
/// and none may be negative.
void resample(const KernelTable& table, const Sample* in, double position, double step,
              std::span<Sample> out);

/// sum[n] += gain * turn[n] * in[n], for one block.
void mix_block(const Sample* in, const Sample* turn, Sample gain, Sample* sum);

/// samples[n] += image * conj(samples[n]) + offset.
void unbalance(std::span<Sample> samples, Sample image, Sample offset);

/// Rapp's amplifier of smoothness 1: amplitudes approach `saturation`, and phases stay.
void compress(std::span<Sample> samples, float saturation);

/// Clips to full scale and rounds to 16 bits. NaN becomes zero.
void quantise(std::span<Sample> samples);

}  // namespace securend::air
