// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/device_time.h"
#include "air/spec.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

/// A test signal, and measurements on it that share no code with the air.
namespace securend::air::test {

using Samples = std::vector<std::complex<float>>;
using SampleSpan = std::span<const std::complex<float>>;

inline constexpr double kRate_hz = 25e6;
inline constexpr double kCarrier_hz = 2.45e9;
inline constexpr double kNanosecondsPerMetre = 1e9 / 299'792'458.0;

inline constexpr std::size_t kPulses = 64;
inline constexpr std::size_t kPulseSpacing = 96;
inline constexpr std::size_t kPadding = 128;
inline constexpr std::size_t kProbeSamples = kPulses * kPulseSpacing + 2 * kPadding;

/// A train of Gaussian pulses, on a carrier of `cycles_per_sample`. Each fills 0.1 cycles a sample
/// to either side of that.
inline Samples probe(double cycles_per_sample = 0.0) {
    Samples samples(kProbeSamples);
    for (std::size_t n = 0; n < kPulses * kPulseSpacing; ++n) {
        const double x = (static_cast<double>(n % kPulseSpacing) - kPulseSpacing / 2.0) / 6.0;
        // No two are of one height, so that their errors in rounding to 16 bits average out.
        const double height = 0.9 - 0.0007 * std::floor(static_cast<double>(n) / kPulseSpacing);
        samples[kPadding + n] =
            std::polar(height * std::exp(-x * x / 2),
                       2 * std::numbers::pi * cycles_per_sample * static_cast<double>(n));
    }
    return samples;
}

inline Samples tone(std::size_t count, double cycles_per_sample, double amplitude = 0.5) {
    Samples samples(count);
    for (std::size_t n = 0; n < count; ++n) {
        samples[n] = std::polar(amplitude,
                                2 * std::numbers::pi * cycles_per_sample * static_cast<double>(n));
    }
    return samples;
}

inline double seconds_between(DeviceTime from, DeviceTime to) {
    return static_cast<double>(to.seconds - from.seconds) + (to.fraction_s - from.fraction_s);
}

inline DeviceTime later(DeviceTime time, double duration_s) {
    return {time.seconds, time.fraction_s + duration_s};
}

inline double decibels(double power) {
    return 10 * std::log10(power);
}

inline double mean_power(SampleSpan samples) {
    double energy = 0.0;
    for (const std::complex<double> sample : samples) {
        energy += std::norm(sample);
    }
    return energy / static_cast<double>(samples.size());
}

/// The complex amplitude of one frequency.
inline std::complex<double> component(SampleSpan samples, double cycles_per_sample) {
    std::complex<double> sum;
    for (std::size_t n = 0; n < samples.size(); ++n) {
        sum += std::complex<double>(samples[n]) *
               std::polar(1.0, -2 * std::numbers::pi * cycles_per_sample * static_cast<double>(n));
    }
    return sum / static_cast<double>(samples.size());
}

/// Normalised, so that equal signals give one.
inline std::complex<double> correlation(SampleSpan a, SampleSpan b) {
    std::complex<double> sum;
    for (std::size_t n = 0; n < std::min(a.size(), b.size()); ++n) {
        sum += std::complex<double>(a[n] * std::conj(b[n]));
    }
    return sum / std::sqrt(mean_power(a) * mean_power(b)) / static_cast<double>(a.size());
}

/// Where each pulse of a probe lies, by its centre of energy. That is exact for a band-limited
/// signal, and blind to the carrier. Empty if there is no whole probe.
inline std::vector<double> pulse_positions(SampleSpan samples) {
    const auto onset = std::ranges::find_if(samples, [](auto x) { return std::abs(x) > 0.15F; });
    std::vector<double> positions;
    if (samples.end() - onset < static_cast<std::ptrdiff_t>(kPulses * kPulseSpacing)) {
        return positions;
    }
    auto first = static_cast<std::size_t>(onset - samples.begin()) - 38;
    for (; positions.size() < kPulses; first += kPulseSpacing) {
        double energy = 0.0;
        double moment = 0.0;
        for (std::size_t n = first; n < first + kPulseSpacing; ++n) {
            energy += std::norm(samples[n]);
            moment += std::norm(samples[n]) * static_cast<double>(n);
        }
        positions.push_back(moment / energy);
    }
    return positions;
}

/// How much later, by the two radios' timestamps, the middle of a probe came than it was sent.
/// NaN if it did not come.
inline double probe_delay_ns(DeviceTime sent, DeviceTime first_sample, SampleSpan samples,
                             double rate_hz = kRate_hz) {
    const std::vector<double> positions = pulse_positions(samples);
    double sum = 0.0;
    for (const double position : positions) {
        sum += position - kProbeSamples / 2.0;
    }
    const double lag = positions.empty() ? NAN : sum / static_cast<double>(positions.size());
    return (seconds_between(sent, first_sample) + lag / rate_hz) * 1e9;
}

/// Alice at the origin and Bob on the x axis, on one reference, with next to no noise.
inline AirSpec quiet_pair(double distance_m = 30.0) {
    return {
        .snr_db = 100.0,
        .radios = {{.name = "alice", .clock = ClockKind::shared},
                   {.name = "bob", .position_m = {distance_m, 0, 0}, .clock = ClockKind::shared}},
        .ideal_front_ends = true};
}

}  // namespace securend::air::test
