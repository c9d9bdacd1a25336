// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/pulse.h"

#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

using std::numbers::pi;

/// The band edge is a step at half the chip rate, smoothed by a Gaussian of this width.
constexpr double kEdgeWidth = 0.055;
/// A causal pulse cannot be silent over a whole band. A lower floor would lengthen its rise.
constexpr double kStopbandPower = 1e-9;
constexpr Index kTableSteps = 32;

/// The minimum-phase factor of the spectrum, kTableSteps values a sample. The recursion from the
/// cepstrum is that of Oppenheim and Schafer.
std::vector<double> make_table() {
    constexpr Index kSize = kPulseSamples * kTableSteps + 2;
    constexpr double kBandwidth = 0.75;  // The spectrum is at its floor from here on.
    constexpr Index kPoints = 192;
    std::vector<double> cepstrum(kSize);
    for (Index point = 0; point < kPoints; ++point) {
        const double frequency = (static_cast<double>(point) + 0.5) * kBandwidth / kPoints;
        const double weight = std::log1p(pulse_power(frequency) / kStopbandPower) * 2 * kBandwidth /
                              (kPoints * kTableSteps);
        const std::complex<double> turn = std::polar(1.0, 2 * pi * frequency / kTableSteps);
        std::complex<double> wave = weight;
        for (double& value : cepstrum) {
            value += wave.real();
            wave *= turn;
        }
    }
    std::vector<double> table(kSize);
    table[0] =
        std::sqrt(kSamplesPerChip * kStopbandPower) * std::exp(cepstrum[0] / 2) * kTableSteps;
    for (Index n = 1; n < kSize; ++n) {
        for (Index k = 1; k <= n; ++k) {
            table[n] += static_cast<double>(k) * cepstrum[k] * table[n - k];
        }
        table[n] /= static_cast<double>(n);
    }
    table[0] = 0.0;  // The floor's own impulse.
    return table;
}

double pulse_at(double time_samples) {
    static const std::vector<double> table = make_table();
    const double place = time_samples * kTableSteps;
    if (place < 1.0) {
        return 0.0;
    }
    const auto n = static_cast<std::size_t>(place);
    const double t = place - static_cast<double>(n);
    // This is cubic Lagrange interpolation.
    return t * (t - 1) * ((t + 1) * table[n + 2] - (t - 2) * table[n - 1]) / 6 +
           (t + 1) * (t - 2) * ((t - 1) * table[n] - t * table[n + 1]) / 2;
}

}  // namespace

double pulse_power(double frequency) {
    constexpr double kEdge = 0.5 / kSamplesPerChip;
    constexpr double kScale = kEdgeWidth * std::numbers::sqrt2;
    const double f = std::abs(frequency);
    return (std::erfc((f - kEdge) / kScale) - std::erfc((f + kEdge) / kScale)) / 2;
}

double pulse_correlation(double lag_samples) {
    const double angle = pi * lag_samples / kSamplesPerChip;
    const double spread = pi * kEdgeWidth * lag_samples;
    return (angle == 0.0 ? 1.0 : std::sin(angle) / angle) * std::exp(-2 * spread * spread);
}

std::array<float, kPulseSamples> pulse_taps(double delay_samples) {
    std::array<float, kPulseSamples> taps{};
    for (Index n = 0; n < kPulseSamples; ++n) {
        taps[n] = static_cast<float>(pulse_at(static_cast<double>(n) - delay_samples));
    }
    return taps;
}

}  // namespace securend::phy
