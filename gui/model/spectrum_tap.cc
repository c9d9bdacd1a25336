// SPDX-License-Identifier: GPL-3.0-or-later
#include "gui/model/spectrum_tap.h"

#include "phy/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace securend::gui {
namespace {

constexpr std::size_t kStretchSamples = 2048;
constexpr std::size_t kBins = 128;
constexpr std::size_t kStride = 8;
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

/// Welch's method with a Hann window, scaled so that the bins sum to the mean power.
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

void SpectrumTap::on_samples(const Timestamp& /*first*/, bool follows_on,
                             std::span<const std::complex<float>> samples) {
    if (!follows_on) {
        pending_.clear();
    }
    while (!samples.empty()) {
        const auto part =
            samples.first(std::min(samples.size(), kStretchSamples - pending_.size()));
        samples = samples.subspan(part.size());
        if (part.size() == kStretchSamples) {
            consider(part);
            continue;
        }
        pending_.insert(pending_.end(), part.begin(), part.end());
        if (pending_.size() == kStretchSamples) {
            consider(pending_);
            pending_.clear();
        }
    }
}

void SpectrumTap::consider(std::span<const std::complex<float>> stretch) {
    float power = 0.0F;
    for (std::size_t i = 0; i < stretch.size(); i += kStride) {
        power += stretch[i].real() * stretch[i].real() + stretch[i].imag() * stretch[i].imag();
    }
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) {
        return;
    }
    const auto keep = [&](Stretch& kept, bool is_better) {
        if (is_better || kept.samples.empty()) {
            kept.samples.assign(stretch.begin(), stretch.end());
            kept.power = power;
        }
    };
    keep(loudest_, power > loudest_.power);
    keep(quietest_, power < quietest_.power);
}

std::optional<Spectrum> SpectrumTap::take() {
    std::unique_lock lock(mutex_);
    const phy::Samples loudest = std::exchange(loudest_, {}).samples;
    const phy::Samples quietest = std::exchange(quietest_, {}).samples;
    lock.unlock();
    if (loudest.empty()) {
        return std::nullopt;
    }
    const bool clipped = std::ranges::any_of(loudest, [](phy::Sample sample) {
        return std::max(std::abs(sample.real()), std::abs(sample.imag())) >= kFullScale;
    });
    return Spectrum{spectrum_db(loudest), spectrum_db(quietest), level_db(loudest),
                    level_db(quietest), clipped};
}

}  // namespace securend::gui
