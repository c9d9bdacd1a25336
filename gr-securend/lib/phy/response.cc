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
using Powers = std::array<double, kResponseSamples>;

/// Cutting a response short leaks noise out of the pulse's band, at about this level.
constexpr double kLeakage = 0.01;
/// No radio is trusted to be truer to the pulse than this, as a share of the energy in a bin.
constexpr double kModelError = 1.6e-6;

template <typename Value>
Powers tabulate(Value value) {
    Powers table{};
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        table[bin] = value(bin);
    }
    return table;
}

const Powers& pulse_band() {
    static const Powers band =
        tabulate([](Index bin) { return pulse_power(bin_frequency(bin, kResponseSamples)); });
    return band;
}

/// The noise in each bin of a response's transform. Welch's method, with windows whose squares sum
/// to 1, so that no sample escapes it.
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

struct Cut {
    Index length = 0;
    double power = 0.0;
};

/// The first quiet stretch after the first path, or else the quietest. Paths beyond it tell nothing
/// of the first, and one that the response's end cut in half would disturb every bin.
Cut find_cut(SampleSpan taps, double quiet_power) {
    constexpr Index kStretch = 4;
    Cut best{.power = std::numeric_limits<double>::infinity()};
    for (Index end = kResponseLead + 16; end <= kResponseSamples && best.power > quiet_power;
         ++end) {
        const double power = energy(taps.subspan(end - kStretch, kStretch)) / kStretch;
        if (power < best.power) {
            best = {end - 1, power};
        }
    }
    return best;
}

}  // namespace

Response whiten(SampleSpan taps, SampleSpan noise, Index chips) {
    const Powers& band = pulse_band();
    const Powers noise_powers = noise_spectrum(noise, chips);
    double total = 0.0;
    double worst = 0.0;
    double timing_noise = 0.0;
    double timing_signal = 0.0;
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        total += noise_powers[bin];
        worst = std::max(worst, noise_powers[bin] / (band[bin] + kLeakage));
        const double gain = band[bin] / (band[bin] + kLeakage);
        const double slope = std::pow(bin_frequency(bin, kResponseSamples), 2);
        timing_noise += slope * gain * gain * noise_powers[bin];
        timing_signal += slope * gain * band[bin];
    }
    // Coloured noise counts as white noise as strong as its worst bin, less that bin's own scatter.
    const double scatter = 4 * std::sqrt(kResponseSamples / static_cast<double>(noise.size()));
    constexpr double kBinsInBand = static_cast<double>(kResponseSamples) / kSamplesPerChip;
    constexpr double kLevelOfUnitTaps = kSamplesPerChip * kResponseSamples;
    double level = std::max({total / kBinsInBand, worst / (1 + scatter),
                             kModelError * kResponseSamples * energy(taps)});

    const Cut cut = find_cut(taps, 2 * level / kLevelOfUnitTaps);
    level = std::max(level, cut.power * kLevelOfUnitTaps / 2);
    const Samples spectrum = fft(taps.first(cut.length), kResponseSamples);
    Response response{.timing_noise = timing_noise / timing_signal / level};
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        response.spectrum[bin] =
            std::complex<double>(spectrum[bin]) / std::sqrt(level * (band[bin] + kLeakage));
    }
    return response;
}

double energy_of(const Spectrum& spectrum) {
    double total = 0.0;
    std::ranges::for_each(spectrum, [&](auto value) { total += std::norm(value); });
    return total;
}

Spectrum path_spectrum(double delay_samples) {
    static const Powers shape = [] {
        const Powers& band = pulse_band();
        const Powers powers =
            tabulate([&](Index bin) { return band[bin] * band[bin] / (band[bin] + kLeakage); });
        double total = 0.0;
        std::ranges::for_each(powers, [&](double power) { total += power; });
        return tabulate([&](Index bin) { return std::sqrt(powers[bin] / total); });
    }();
    const std::complex<double> turn = std::polar(1.0, -2 * pi * delay_samples / kResponseSamples);
    Spectrum spectrum{shape[0]};
    std::complex<double> phase = 1.0;
    for (Index bin = 1; bin < kResponseSamples / 2; ++bin) {
        phase *= turn;
        spectrum[bin] = shape[bin] * phase;
        spectrum[kResponseSamples - bin] = std::conj(spectrum[bin]);
    }
    return spectrum;
}

Samples interpolate(const Spectrum& spectrum, Index steps_a_sample) {
    Samples padded(kResponseSamples * steps_a_sample);
    constexpr Index kHalf = kResponseSamples / 2;
    std::copy_n(spectrum.begin(), kHalf, padded.begin());
    std::copy_n(spectrum.begin() + kHalf, kHalf, padded.end() - kHalf);
    return inverse_fft(padded);
}

}  // namespace securend::phy
