// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace securend::phy {
namespace {

constexpr Index kCentrePoint = kResponsePoints / 2;
static_assert(response_frequency(kCentrePoint + 1) * kCirSamples == 1.0);

/// Scales gains so that a frame leaves them with the power that it came with.
Spectrum with_unit_power(Spectrum gains) {
    double passed = 0.0;
    double offered = 0.0;
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        passed += pulse_band()[bin] * std::norm(gains[bin]);
        offered += pulse_band()[bin];
    }
    std::ranges::for_each(gains, [&](auto& gain) { gain *= std::sqrt(offered / passed); });
    return gains;
}

/// The bins beyond the outermost points take the gain of those points.
Spectrum gains_of(const FrequencyResponse& response) {
    if (response.size() != kResponsePoints) {
        throw std::invalid_argument("a radio's response does not have 49 points");
    }
    Spectrum gains{};
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        const Index from_centre = 2 * bin < kCirSamples ? bin : bin - kCirSamples;
        gains[bin] = response[kCentrePoint + std::clamp(from_centre, -kCentrePoint, kCentrePoint)];
    }
    gains = with_unit_power(gains);
    if (!std::isnormal(energy_of(gains))) {
        throw std::invalid_argument("a radio's response is zero, or is not a number");
    }
    return gains;
}

}  // namespace

FrontEnds::FrontEnds(std::span<const FrequencyResponse> responses) {
    std::ranges::transform(responses, std::back_inserter(gains_), gains_of);
}

Spectrum FrontEnds::likeliest(const Spectrum& measured) const {
    if (gains_.size() == 1) {
        return gains_.front();
    }
    Spectrum mixed{};
    if (gains_.empty()) {
        mixed.fill(1.0);
        return mixed;
    }
    std::vector<double> peaks;
    for (const Spectrum& gains : gains_) {
        Spectrum matched{};
        std::ranges::transform(measured, gains, matched.begin(),
                               [](auto value, auto gain) { return value * std::conj(gain); });
        constexpr Index kSteps = 8;
        peaks.push_back(std::norm(std::ranges::max(interpolate(matched, kSteps), {},
                                                   [](Sample value) { return std::norm(value); })));
    }
    // The weights are likelihoods at one fixed energy, so that they do not follow the SNR.
    constexpr double kEnergyOverNoise = 1000.0;
    const double best = std::ranges::max(peaks);
    for (std::size_t i = 0; i < gains_.size(); ++i) {
        const double weight = std::exp(kEnergyOverNoise * (peaks[i] / best - 1));
        std::ranges::transform(mixed, gains_[i], mixed.begin(),
                               [&](auto sum, auto gain) { return sum + weight * gain; });
    }
    return with_unit_power(mixed);
}

std::optional<ShapeFit> FrontEnds::fit_shape(const Spectrum& measured, double delay_samples,
                                             double late_energy) const {
    const Spectrum white = whitened(measured);
    const double total = energy_of(white) + kCirSamples * late_energy;
    std::optional<ShapeFit> best;
    for (const Spectrum& gains : gains_) {
        Spectrum path{};
        std::ranges::transform(gains, pulse_band(), path.begin(), std::multiplies<>());
        path = delayed(path, delay_samples);
        const Spectrum white_path = whitened(path);
        std::complex<double> overlap;
        for (Index bin = 0; bin < kCirSamples; ++bin) {
            overlap += std::conj(white_path[bin]) * white[bin];
        }
        const double path_energy = energy_of(white_path);
        const double left_over = 1 - std::norm(overlap) / (path_energy * total);
        const double score_db = 10 * std::log10(std::max(left_over, 1e-10));
        if (!best || score_db < best->score_db) {
            std::ranges::for_each(path, [&](auto& value) { value *= overlap / path_energy; });
            best = {score_db, path};
        }
    }
    return best;
}

FrequencyResponse frequency_response_of(const Spectrum& measured, double delay_samples) {
    const Spectrum centred = delayed(measured, -delay_samples);
    FrequencyResponse response;
    for (Index from_centre = -kCentrePoint; from_centre <= kCentrePoint; ++from_centre) {
        const Index bin = (from_centre + kCirSamples) % kCirSamples;
        response.emplace_back(centred[bin] / pulse_band()[bin]);
    }
    return response;
}

}  // namespace securend::phy
