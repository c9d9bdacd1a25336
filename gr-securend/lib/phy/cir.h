// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

#include <array>

/// The channel impulse response (CIR) around the first path, as the estimators of its delay read
/// it.
namespace securend::phy {

inline constexpr Index kCirSamples = 64;
/// This many samples of a CIR lie before the first lag that passed the path threshold.
inline constexpr Index kCirLead = 16;
/// No path is placed before this, whatever the estimators make of weaker signs.
inline constexpr double kEarliestDelay = kCirLead - 1.0;

/// These hold one value for each bin of a CIR's transform.
using Spectrum = std::array<std::complex<double>, kCirSamples>;
using Powers = std::array<double, kCirSamples>;

struct Cir {
    /// The channel as the pulse and its matched filter show it. One path gives pulse_band().
    Spectrum spectrum{};
    /// The power of the noise in each bin of `spectrum`.
    Powers noise{};
};

struct Delay {
    /// The delay counts from the start of the CIR.
    double samples = 0.0;
    double sigma_samples = 0.0;
};

/// The pulse's power in each bin, which is 1 in the passband.
const Powers& pulse_band();

/// `taps` were measured with `chips` chips, and left `noise` unexplained.
Cir cir_of(SampleSpan taps, SampleSpan noise, Index chips);

/// Undoes the colour that the matched filter gives to white noise.
Spectrum whitened(Spectrum spectrum);

/// Does the same, and scales the result so that the noise in a bin has a power of at most 1.
Spectrum whitened(const Cir& cir);

Spectrum delayed(Spectrum spectrum, double samples);

double energy_of(const Spectrum& spectrum);

/// result[n] = Σ spectrum[bin] · e^(2πi · frequency(bin) · n / steps)
Samples interpolate(const Spectrum& spectrum, Index steps_a_sample);

}  // namespace securend::phy
