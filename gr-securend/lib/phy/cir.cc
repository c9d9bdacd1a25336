// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/cir.h"

#include "phy/dsp.h"
#include "phy/fft.h"
#include "phy/pulse.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

using std::numbers::pi;

/// Cutting a CIR short leaks noise out of the pulse's band, at about this level.
constexpr double kLeakage = 0.01;

template <typename Value>
Powers tabulate(Value value) {
    Powers table{};
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        table[bin] = value(bin);
    }
    return table;
}

/// Returns the noise in each bin of a CIR's transform. It uses Welch's method, with windows whose
/// squares sum to 1, so that no sample escapes it.
Powers noise_spectrum(SampleSpan noise, Index chips) {
    static const Powers window = tabulate(
        [](Index n) { return std::sin(pi * (static_cast<double>(n) + 0.5) / kCirSamples); });
    const double scale = kCirSamples / static_cast<double>(chips * std::ssize(noise));
    Powers powers{};
    constexpr Index kHop = kCirSamples / 2;
    for (Index first = -kHop; first < std::ssize(noise); first += kHop) {
        Samples segment = excerpt(noise, first, kCirSamples);
        for (Index n = 0; n < kCirSamples; ++n) {
            segment[n] *= static_cast<float>(window[n]);
        }
        segment = fft(segment, kCirSamples);
        for (Index bin = 0; bin < kCirSamples; ++bin) {
            powers[bin] += scale * std::norm(segment[bin]);
        }
    }
    return powers;
}

}  // namespace

const Powers& pulse_band() {
    static const Powers band =
        tabulate([](Index bin) { return pulse_power(bin_frequency(bin, kCirSamples)); });
    return band;
}

Cir cir_of(SampleSpan taps, SampleSpan noise, Index chips) {
    // No frame has power near half the sample rate. Without those bins, a path that the end of the
    // taps cuts in half does not ring through every lag when they are interpolated.
    static const Powers mask = tabulate([](Index bin) {
        return 1 - smooth_step(std::abs(bin_frequency(bin, kCirSamples)), 0.42, 0.5);
    });
    Cir cir{.noise = noise_spectrum(noise, chips)};
    const Samples spectrum = fft(taps, kCirSamples);
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        cir.spectrum[bin] = mask[bin] * std::complex<double>(spectrum[bin]);
    }
    return cir;
}

Spectrum whitened(Spectrum spectrum) {
    static const Powers gains =
        tabulate([](Index bin) { return 1 / std::sqrt(pulse_band()[bin] + kLeakage); });
    std::ranges::transform(spectrum, gains, spectrum.begin(), std::multiplies<>());
    return spectrum;
}

Spectrum whitened(const Cir& cir) {
    double total = 0.0;
    double worst = 0.0;
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        total += cir.noise[bin];
        worst = std::max(worst, cir.noise[bin] / (pulse_band()[bin] + kLeakage));
    }
    // Coloured noise counts as white noise as strong as its worst bin, less that bin's own scatter.
    constexpr double kScatter = 1.5;
    constexpr double kBinsInBand = static_cast<double>(kCirSamples) / kSamplesPerChip;
    const double level =
        std::max({total / kBinsInBand, worst / kScatter, 1e-12 * energy_of(cir.spectrum)});
    Spectrum spectrum = whitened(cir.spectrum);
    std::ranges::for_each(spectrum, [&](auto& value) { value /= std::sqrt(level); });
    return spectrum;
}

Spectrum delayed(Spectrum spectrum, double samples) {
    const std::complex<double> turn = std::polar(1.0, -2 * pi * samples / kCirSamples);
    std::complex<double> phase = 1.0;
    for (Index bin = 1; bin < kCirSamples / 2; ++bin) {
        phase *= turn;
        spectrum[bin] *= phase;
        spectrum[kCirSamples - bin] *= std::conj(phase);
    }
    spectrum[kCirSamples / 2] = 0.0;
    return spectrum;
}

double energy_of(const Spectrum& spectrum) {
    double total = 0.0;
    std::ranges::for_each(spectrum, [&](auto value) { total += std::norm(value); });
    return total;
}

Samples interpolate(const Spectrum& spectrum, Index steps_a_sample) {
    Samples padded(kCirSamples * steps_a_sample);
    constexpr Index kHalf = kCirSamples / 2;
    std::copy_n(spectrum.begin(), kHalf, padded.begin());
    std::copy_n(spectrum.begin() + kHalf, kHalf, padded.end() - kHalf);
    return inverse_fft(padded);
}

}  // namespace securend::phy
