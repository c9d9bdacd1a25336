// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

#include <array>

/// The channel's response around the first path, in the form that the estimators of its delay read.
namespace securend::phy {

inline constexpr Index kResponseSamples = 64;
/// How much of a response lies before the first lag that passed the path threshold.
inline constexpr Index kResponseLead = 16;
/// No path is placed before this, whatever the estimators make of weaker signs.
inline constexpr double kEarliestDelay = kResponseLead - 1.0;

using Spectrum = std::array<std::complex<double>, kResponseSamples>;

struct Response {
    /// Whitened, so that the noise in every bin has a power of at most 1.
    Spectrum spectrum{};
    /// The power that the noise has where it moves a delay, on the same scale.
    double timing_noise = 1.0;
};

struct Delay {
    /// From the start of the response.
    double samples = 0.0;
    double sigma_samples = 0.0;
};

/// `taps` were measured with `chips` chips, and left `noise` unexplained.
Response whiten(SampleSpan taps, SampleSpan noise, Index chips);

double energy_of(const Spectrum& spectrum);

/// The spectrum of one path, with unit energy.
Spectrum path_spectrum(double delay_samples);

/// result[n] = Σ spectrum[bin] · e^(2πi · frequency(bin) · n / steps)
Samples interpolate(const Spectrum& spectrum, Index steps_a_sample);

}  // namespace securend::phy
