// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/units.h"

#include <array>
#include <cstddef>
#include <span>

/// These are the loops that touch every sample. Each is compiled for several instruction sets, and
/// the loader picks one. Lengths are fixed, so a sample's value never depends on where a buffer
/// ends.
#if defined(__x86_64__) && !defined(__clang__)
#define SECUREND_VECTORISED \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define SECUREND_VECTORISED
#endif

namespace securend::air {

/// A delay, and the slow part of a phase, are held constant over this many samples.
inline constexpr std::size_t kBlock = 64;
/// This many samples are rendered at a time.
inline constexpr std::size_t kTile = 256;
/// The interpolating filter has this many taps.
inline constexpr std::size_t kKernelTaps = 40;
/// The interpolator's table cuts a sample into this many steps.
inline constexpr std::size_t kPhases = 256;

/// Each tap comes twice, for the real and the imaginary part.
using KernelRow = std::array<float, 2 * kKernelTaps>;
using KernelTable = std::array<KernelRow, kPhases + 1>;

/// Computes out[n] = sum of taps[k] * in[n + k], for one block.
void filter_block(std::span<const float> taps, const Sample* in, Sample* out);

/// Reads `in` at positions `step` apart. Position 0 applies the table's first row from in[0] on,
/// and none may be negative.
void resample(const KernelTable& table, const Sample* in, double position, double step,
              std::span<Sample> out);

/// Computes sum[n] += gain * turn[n] * in[n], for one block.
void mix_block(const Sample* in, const Sample* turn, Sample gain, Sample* sum);

/// Adds IQ imbalance and a DC offset: samples[n] += image * conj(samples[n]) + offset.
void unbalance(std::span<Sample> samples, Sample image, Sample offset);

/// Applies Rapp's amplifier of smoothness 1: amplitudes approach `saturation`, and phases stay.
void compress(std::span<Sample> samples, float saturation);

/// Clips to full scale and rounds to 16 bits. NaN becomes zero.
void quantise(std::span<Sample> samples);

}  // namespace securend::air
