// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

#include <array>

/// The chip pulse is root-Nyquist and of minimum phase, so that it gives a chip away to an
/// early-detect/late-commit attack as late as its spectrum allows.
namespace securend::phy {

inline constexpr Index kPulseSamples = 16;

/// A chip's time is this many samples after the start of its pulse, near the peak.
inline constexpr double kPulseCentreSamples = 3.0;

/// The pulse's power spectrum, 1 in the passband. `frequency` is in cycles a sample.
double pulse_power(double frequency);

/// The pulse's autocorrelation, 1 at lag 0: what one path looks like after the matched filter.
double pulse_correlation(double lag_samples);

/// The pulse, with unit energy, starting `delay_samples` (from 0 to 1) after the first tap.
std::array<float, kPulseSamples> pulse_taps(double delay_samples);

}  // namespace securend::phy
