// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/spectrum_tap.h"

#include "phy/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::gui {
namespace {

constexpr std::size_t kBins = 128;
constexpr float kFullScale = 0.999F;

double decibels(double power) {
    return 10 * std::log10(std::max(1e-16, power));
}

double level_db(phy::SampleSpan samples) {
    double energy = 0.0;
    for (const phy::Sample sample : samples) {
        energy += std::norm(sample);
    }
    return decibels(energy / static_cast<double>(samples.size()));
}

/// This is Welch's method with a Hann window, scaled so that the bins sum to the mean power.
std::vector<double> spectrum_db(phy::SampleSpan samples) {
    std::vector<double> power(kBins);
    double window_energy = 0.0;
    phy::Samples windowed(kBins);
    for (std::size_t start = 0; start + kBins <= samples.size(); start += kBins / 2) {
        for (std::size_t i = 0; i < kBins; ++i) {
            const double weight =
                std::pow(std::sin(std::numbers::pi * static_cast<double>(i) / kBins), 2);
            windowed[i] = samples[start + i] * static_cast<float>(weight);
            window_energy += weight * weight;
        }
        const phy::Samples bins = phy::fft(windowed, kBins);
        for (std::size_t i = 0; i < kBins; ++i) {
            power[(i + kBins / 2) % kBins] += std::norm(bins[i]);
        }
    }
    for (double& bin : power) {
        bin = decibels(bin / (window_energy * kBins));
    }
    return power;
}

}  // namespace

std::optional<Spectrum> SpectrumTap::take() {
    const controller::StreamSummary summary = take_summary();
    if (summary.stretches.empty()) {
        return std::nullopt;
    }
    const phy::Samples& loudest = summary.stretches.front();
    const phy::Samples& quietest = summary.stretches.back();
    const bool clipped = std::ranges::any_of(loudest, [](phy::Sample sample) {
        return std::max(std::abs(sample.real()), std::abs(sample.imag())) >= kFullScale;
    });
    return Spectrum{spectrum_db(loudest), spectrum_db(quietest), level_db(loudest),
                    level_db(quietest), clipped};
}

}  // namespace securend::gui
