// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/distinct_paths.h"

#include "phy/fft.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

using Complex = std::complex<double>;

constexpr std::size_t kMostPaths = 5;
/// In samples: 0.4 dB across the band, as a radio's own filters may have.
constexpr double kHarmlessTilt = 0.015;
/// A first path with less of the energy than this may be a radio's distortion of a later one.
constexpr double kFaintestShare = 0.01;

Complex inner(const Spectrum& left, const Spectrum& right) {
    Complex sum;
    for (Index bin = 0; bin < kResponseSamples; ++bin) {
        sum += std::conj(left[bin]) * right[bin];
    }
    return sum;
}

/// Least squares by modified Gram-Schmidt, with two columns a path: its spectrum, and that
/// spectrum's derivative by the delay.
class Fit {
public:
    Fit(const Spectrum& measured, std::span<const double> delays) : residual_(measured) {
        for (const double delay : delays) {
            Spectrum column = path_spectrum(delay);
            add(column);
            for (Index bin = 0; bin < kResponseSamples; ++bin) {
                column[bin] *=
                    Complex(0, -2 * std::numbers::pi * bin_frequency(bin, kResponseSamples));
            }
            add(column);
        }
        for (Index row = std::ssize(basis_) - 1; row >= 0; --row) {
            for (Index later = row + 1; later < std::ssize(basis_); ++later) {
                weights_[row] -= triangle_[row][later] * weights_[later];
            }
            weights_[row] /= triangle_[row][row];
        }
    }

    /// The real part is a Gauss-Newton step for one path's delay. The imaginary part is a tilt of
    /// its spectrum, which no single path has.
    Complex step(std::size_t path) const { return weights_[2 * path + 1] / weights_[2 * path]; }

    double energy(std::size_t path) const { return std::norm(weights_[2 * path]); }

    /// What noise of unit power does to the delay of the path that was listed last.
    double last_sigma() const {
        const std::size_t last = basis_.size() - 1;
        return 1 / (std::numbers::sqrt2 * std::abs(weights_[last - 1] * triangle_[last][last]));
    }

    /// The delay of the further path that would explain most, and the energy it would explain.
    std::pair<double, double> best_addition() const {
        constexpr Index kSteps = 4;
        const auto overlaps = [](Spectrum spectrum) {
            const Spectrum shape = path_spectrum(0.0);
            std::ranges::transform(spectrum, shape, spectrum.begin(), std::multiplies<>());
            return interpolate(spectrum, kSteps);
        };
        // The excess keeps rounding from making a path of what is already in the fit.
        std::vector<double> novelty(kResponseSamples * kSteps, 1 + 1e-4);
        for (const Spectrum& column : basis_) {
            std::ranges::transform(novelty, overlaps(column), novelty.begin(),
                                   [](double left, Sample part) { return left - std::norm(part); });
        }
        const Samples matches = overlaps(residual_);
        std::pair best(0.0, 0.0);
        for (std::size_t n = 0; n < matches.size(); ++n) {
            if (const double gain = std::norm(matches[n]) / novelty[n]; gain > best.second) {
                best = {static_cast<double>(n) / kSteps, gain};
            }
        }
        return best;
    }

private:
    static Complex take_out(const Spectrum& unit, Spectrum& spectrum) {
        const Complex part = inner(unit, spectrum);
        for (Index bin = 0; bin < kResponseSamples; ++bin) {
            spectrum[bin] -= part * unit[bin];
        }
        return part;
    }

    void add(Spectrum column) {
        const std::size_t index = basis_.size();
        for (std::size_t row = 0; row < index; ++row) {
            triangle_[row][index] = take_out(basis_[row], column);
        }
        const double length = std::sqrt(energy_of(column));
        std::ranges::for_each(column, [&](Complex& value) { value /= length; });
        triangle_[index][index] = length;
        weights_[index] = take_out(column, residual_);
        basis_.push_back(column);
    }

    Spectrum residual_;
    std::vector<Spectrum> basis_;
    std::array<std::array<Complex, 2 * kMostPaths>, 2 * kMostPaths> triangle_{};
    std::array<Complex, 2 * kMostPaths> weights_{};
};

bool are_apart(std::vector<double> delays, double least_gap) {
    std::ranges::sort(delays);
    return std::ranges::adjacent_find(delays, [&](double first, double second) {
               return second - first < least_gap;
           }) == delays.end();
}

/// Whether the delays settled without running into each other.
bool refine(const Spectrum& measured, std::vector<double>& delays) {
    constexpr int kMostSteps = 20;
    for (int round = 0; round < kMostSteps && are_apart(delays, 0.5); ++round) {
        const Fit fit(measured, delays);
        double largest = 0.0;
        for (std::size_t path = 0; path < delays.size(); ++path) {
            const double step = fit.step(path).real();
            if (!std::isfinite(step)) {
                return false;
            }
            delays[path] += std::clamp(step, -0.5, 0.5);
            largest = std::max(largest, std::abs(step));
        }
        if (largest < 1e-4) {
            return true;
        }
    }
    return false;
}

}  // namespace

std::optional<Delay> first_distinct_path(const Response& response, double threshold) {
    std::vector<double> delays;
    while (true) {
        const auto [delay, gain] = Fit(response.spectrum, delays).best_addition();
        if (!delays.empty() && gain < threshold) {
            break;
        }
        delays.push_back(delay);
        if (delays.size() > kMostPaths || !refine(response.spectrum, delays)) {
            return std::nullopt;
        }
    }
    std::ranges::sort(delays);
    const auto first = std::ranges::lower_bound(delays, kEarliestDelay);
    if (first == delays.end() || !are_apart(delays, kSamplesPerChip)) {
        return std::nullopt;
    }
    std::iter_swap(first, delays.end() - 1);
    const Fit fit(response.spectrum, delays);
    if (fit.energy(delays.size() - 1) < kFaintestShare * energy_of(response.spectrum)) {
        return std::nullopt;
    }
    // Echoes too close to show in any other way move a path about as far as they tilt it.
    const double tilt = std::abs(fit.step(delays.size() - 1).imag());
    if (tilt > kHarmlessTilt && tilt > std::sqrt(threshold) * fit.last_sigma()) {
        return std::nullopt;
    }
    return Delay{delays.back(), fit.last_sigma() * std::sqrt(response.timing_noise)};
}

}  // namespace securend::phy
