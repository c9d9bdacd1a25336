// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/waveform.h"

#include <functional>

namespace securend::adversary {

/// A causal fit states what a relay wants of an impulse response that may not begin before a
/// certain time. Frequencies are in cycles a sample, and both densities must be even.
struct CausalFit {
    /// The response to come close to, which may well begin sooner.
    std::function<std::complex<double>(double frequency)> wanted;
    /// How much the receiver sees of an error at each frequency.
    std::function<double(double frequency)> weight;
    /// The power density of the signal that goes in.
    std::function<double(double frequency)> signal_density;
    /// The power density of the white noise that goes in with it.
    double noise_density = 0.0;
    double most_output_power = 1.0;
    double start_samples = 0.0;
};

/// The causal response with the least weighted error, noise included, that keeps to the power.
///
/// The relay has four times the nodes' bandwidth, and may spend its power outside their band. The
/// result is what remains inside it, at their sample rate, and so rings before `start_samples` as
/// any signal does behind a receiver's linear-phase filter.
air::Filter fit_causal(const CausalFit& fit);

}  // namespace securend::adversary
