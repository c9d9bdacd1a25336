// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/response.h"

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
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        table[bin] = value(bin);
    }
    return table;
}

/// Returns the noise in each bin of a CIR's transform. It uses Welch's method, with windows whose
/// squares sum to 1, so that no sample escapes it.
Powers noise_spectrum(SampleSpan noise, Index chips) {
    static const Powers window = tabulate(
        [](Index n) { return std::sin(pi * (static_cast<double>(n) + 0.5) / kResponseSamples); });
    const double scale = kResponseSamples / static_cast<double>(chips * std::ssize(noise));
    Powers powers{};
    constexpr Index kHop = kResponseSamples / 2;
    for (Index first = -kHop; first < std::ssize(noise); first += kHop) {
        Samples segment = excerpt(noise, first, kResponseSamples);
        for (Index n = 0; n < kResponseSamples; ++n) {
            segment[n] *= static_cast<float>(window[n]);
        }
        segment = fft(segment, kResponseSamples);
        for (Index bin = 0; bin < kResponseSamples; ++bin) {
            powers[bin] += scale * std::norm(segment[bin]);
        }
    }
    return powers;
}

}  // namespace

const Powers& pulse_band() {
    static const Powers band =
        tabulate([](Index bin) { return pulse_power(bin_frequency(bin, kResponseSamples)); });
    return band;
}

Response response_of(SampleSpan taps, SampleSpan noise, Index chips) {
    // No frame has power near half the sample rate. Without those bins, a path that the end of the
    // taps cuts in half does not ring through every lag when they are interpolated.
    static const Powers mask = tabulate([](Index bin) {
        return 1 - smooth_step(std::abs(bin_frequency(bin, kResponseSamples)), 0.42, 0.5);
    });
    Response response{.noise = noise_spectrum(noise, chips)};
    const Samples spectrum = fft(taps, kResponseSamples);
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        response.spectrum[bin] = mask[bin] * std::complex<double>(spectrum[bin]);
    }
    return response;
}

Spectrum whitened(Spectrum spectrum) {
    static const Powers gains =
        tabulate([](Index bin) { return 1 / std::sqrt(pulse_band()[bin] + kLeakage); });
    std::ranges::transform(spectrum, gains, spectrum.begin(), std::multiplies<>());
    return spectrum;
}

Spectrum whitened(const Response& response) {
    double total = 0.0;
    double worst = 0.0;
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        total += response.noise[bin];
        worst = std::max(worst, response.noise[bin] / (pulse_band()[bin] + kLeakage));
    }
    // Coloured noise counts as white noise as strong as its worst bin, less that bin's own scatter.
    constexpr double kScatter = 1.5;
    constexpr double kBinsInBand = static_cast<double>(kResponseSamples) / kSamplesPerChip;
    const double level =
        std::max({total / kBinsInBand, worst / kScatter, 1e-12 * energy_of(response.spectrum)});
    Spectrum spectrum = whitened(response.spectrum);
    std::ranges::for_each(spectrum, [&](auto& value) { value /= std::sqrt(level); });
    return spectrum;
}

Spectrum delayed(Spectrum spectrum, double samples) {
    const std::complex<double> turn = std::polar(1.0, -2 * pi * samples / kResponseSamples);
    std::complex<double> phase = 1.0;
    for (Index bin = 1; bin < kResponseSamples / 2; ++bin) {
        phase *= turn;
        spectrum[bin] *= phase;
        spectrum[kResponseSamples - bin] *= std::conj(phase);
    }
    spectrum[kResponseSamples / 2] = 0.0;
    return spectrum;
}

double energy_of(const Spectrum& spectrum) {
    double total = 0.0;
    std::ranges::for_each(spectrum, [&](auto value) { total += std::norm(value); });
    return total;
}

Samples interpolate(const Spectrum& spectrum, Index steps_a_sample) {
    Samples padded(kResponseSamples * steps_a_sample);
    constexpr Index kHalf = kResponseSamples / 2;
    std::copy_n(spectrum.begin(), kHalf, padded.begin());
    std::copy_n(spectrum.begin() + kHalf, kHalf, padded.end() - kHalf);
    return inverse_fft(padded);
}

}  // namespace securend::phy
