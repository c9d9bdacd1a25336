// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/first_path.h"

#include "phy/dsp.h"
#include "phy/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {

std::optional<FirstPath> locate_first_path(SampleSpan response, SampleSpan noise,
                                           const ReceiverSettings& settings) {
    // The first peak that is no sidelobe of a later one.
    const auto power = [](Sample gain) { return std::norm(gain); };
    Index peak = kResponseLead;
    while (peak < kResponseSamples - 8 &&
           (power(response[peak + 1]) > power(response[peak]) ||
            power(std::ranges::max(response.subspan(peak, 6), {}, power)) >
                10 * power(response[peak]))) {
        ++peak;
    }
    const Samples spectrum = fft(response, kResponseSamples);
    auto delay = static_cast<double>(peak);
    double curvature = 0.0;
    for (int step = 0; step < 6; ++step) {
        std::complex<double> value, slope, bend;
        for (Index bin = 0; bin < kResponseSamples; ++bin) {
            const double omega = 2 * std::numbers::pi * bin_frequency(bin, kResponseSamples);
            const auto term = std::complex<double>(spectrum[bin]) *
                              std::polar(1.0 / kResponseSamples, omega * delay);
            value += term;
            slope += term * std::complex(0.0, omega);
            bend -= term * omega * omega;
        }
        curvature = -(bend * std::conj(value)).real() - std::norm(slope);
        if (!(curvature > 0.0)) {
            return std::nullopt;
        }
        delay += std::clamp((slope * std::conj(value)).real() / curvature, -0.5, 0.5);
    }
    const double variance =
        energy(noise) / static_cast<double>(noise.size() * settings.waveform.ranging_chips);
    return FirstPath{delay, std::sqrt(variance / (2 * curvature))};
}

}  // namespace securend::phy
