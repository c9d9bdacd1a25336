// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

#include <algorithm>

/// These are the signal operations that the parts of the receiver share.
namespace securend::phy {

/// `count` samples from `first` on, with zeros wherever that is outside `signal`.
Samples excerpt(SampleSpan signal, Index first, Index count);

/// Rises from 0 at `from` to 1 at `to`, with no kink at either.
constexpr double smooth_step(double value, double from, double to) {
    const double share = std::clamp((value - from) / (to - from), 0.0, 1.0);
    return share * share * (3 - 2 * share);
}

Sample mean(SampleSpan signal);
double energy(SampleSpan signal);

/// The multiple of `shape` that comes closest to `signal`.
Sample projection(SampleSpan signal, SampleSpan shape);

/// Turns sample n by n · `radians_a_sample`.
void rotate(std::span<Sample> signal, double radians_a_sample);

/// Takes out a CFO, in radians a sample, and applies the pulse's matched filter. Output n is for a
/// pulse that starts at sample `first + n`.
Samples matched_filter(SampleSpan signal, Index first, Index count, double cfo_rad);

/// result[lag] = Σ conj(chips[k]) · signal[lag + k · stride], for every lag that fits.
Samples correlate(SampleSpan signal, SampleSpan chips, Index stride = kSamplesPerChip);

/// result[lag] = Σ |signal[lag + k · kSamplesPerChip]|² over `chips` values of k.
std::vector<double> chip_energies(SampleSpan signal, Index chips);

/// Returns the CFO within ±`reach`, in radians a sample, that best aligns `filtered` with `chips`.
double residual_cfo(SampleSpan filtered, SampleSpan chips, double reach);

}  // namespace securend::phy
