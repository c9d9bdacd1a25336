// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/leading_edge.h"

#include "phy/dsp.h"
#include "phy/fft.h"
#include "phy/kernels.h"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace securend::phy {
namespace {

constexpr double kConfidence = 0.988;

/// A strong CIR counts as having this energy over the noise in a bin, which is that of the default
/// field at 0 dB. The time then hardly follows the SNR, and fine detail from a radio's own
/// distortion is not read as a faint early path.
constexpr double kMostEnergy = 4000.0;
/// Noise counts this many times over, so that a weaker signal reads later and not earlier.
constexpr double kNoiseCaution = 2.0;

/// The starts that are tried, from kEarliestDelay on.
constexpr Index kStepsPerSample = 32;
constexpr Index kStarts = 7 * kStepsPerSample;
using PerStart = std::array<double, kStarts>;

// A room is a direct path and an exponential tail of Gaussian echoes. Its decay, the direct path's
// share and the depth of the fade at this carrier are unknown, so all of these are weighed.
constexpr std::array kDecaysSamples{0.0625, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0};
constexpr std::array kDirectShares{0.0, 0.7, 0.97};
constexpr std::array kFades{1.0, 4.0, 16.0};

/// A mode is an eigenvector of the covariance of a room's CIR, for a start at 0 and unit energy.
struct Mode {
    double power = 0.0;
    std::array<float, kCirSamples> shape{};
};
using Room = std::vector<Mode>;

/// Even and odd parts of a spectrum add up to a real vector with the same inner products.
double hartley(std::complex<double> value) {
    return value.real() - value.imag();
}

Room make_room(double decay_samples, double direct_share) {
    Spectrum path{};
    std::ranges::copy(pulse_band(), path.begin());
    path = whitened(path);
    const double path_energy = energy_of(path);
    const auto covariance_of = [&](Index row, Index column) {
        const double apart = bin_frequency(row, kCirSamples) - bin_frequency(column, kCirSamples);
        const std::complex tail(1.0, 2 * std::numbers::pi * apart * decay_samples);
        return path[row] * path[column] / path_energy * (direct_share + (1 - direct_share) / tail);
    };
    // The covariance is real in the Hartley basis, which is a quarter of the work.
    Eigen::MatrixXd covariance(kCirSamples, kCirSamples);
    for (Index row = 0; row < kCirSamples; ++row) {
        for (Index column = 0; column < kCirSamples; ++column) {
            const Index mirror = (kCirSamples - column) % kCirSamples;
            covariance(row, column) =
                covariance_of(row, column).real() - covariance_of(row, mirror).imag();
        }
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(covariance);
    constexpr double kFaintest = 0.01 / (kMostEnergy * kFades.back());
    Room room;
    for (Index i = 0; i < kCirSamples; ++i) {
        if (solver.eigenvalues()[i] > kFaintest) {
            const auto vector = solver.eigenvectors().col(i);
            const Samples lags = fft(Samples(vector.begin(), vector.end()), kCirSamples);
            Mode& mode = room.emplace_back(Mode{.power = solver.eigenvalues()[i]});
            std::ranges::transform(lags, mode.shape.begin(), [](Sample value) {
                return static_cast<float>(hartley(value) / kCirSamples);
            });
        }
    }
    return room;
}

const std::vector<Room>& rooms() {
    static const std::vector<Room> all = [] {
        std::vector<Room> made;
        for (const double decay_samples : kDecaysSamples) {
            for (const double direct_share : kDirectShares) {
                made.push_back(make_room(decay_samples, direct_share));
            }
        }
        return made;
    }();
    return all;
}

/// Fades out the late paths. They tell nothing of the first, and one that the CIR's end cut in half
/// would disturb every bin.
Cir tapered(Cir cir) {
    constexpr Index kFadeStart = kCirLead + 22;
    constexpr Index kFadeSamples = 24;
    constexpr Index kRiseSamples = 6;
    Samples taps = interpolate(cir.spectrum, 1);
    for (Index lag = 0; lag < kCirSamples; ++lag) {
        const auto place = static_cast<double>(lag);
        taps[lag] *= static_cast<float>(
            smooth_step(place, 0, kRiseSamples) *
            (1 - smooth_step(place, kFadeStart, kFadeStart + kFadeSamples)) / kCirSamples);
    }
    std::ranges::copy(fft(taps, kCirSamples), cir.spectrum.begin());
    return cir;
}

/// The log-likelihood of each start, for every room and fade.
std::vector<PerStart> log_likelihoods(Spectrum spectrum) {
    const double measured = energy_of(spectrum);
    const double energy = 1 / (1 / kMostEnergy + kNoiseCaution / measured);
    std::ranges::for_each(spectrum, [&](auto& value) { value *= std::sqrt(energy / measured); });
    // The CIR is cyclic, and the last mode tried reads past its end.
    const Samples cycle = interpolate(spectrum, kStepsPerSample);
    Samples fine(cycle.size() + kStarts);
    for (std::size_t n = 0; n < fine.size(); ++n) {
        fine[n] =
            cycle[(static_cast<std::size_t>(kEarliestDelay * kStepsPerSample) + n) % cycle.size()];
    }

    std::vector<PerStart> logs;
    std::array<Sample, kStarts> parts{};
    for (const Room& room : rooms()) {
        std::array<PerStart, kFades.size()> faded{};
        for (const Mode& mode : room) {
            weighted_sums(fine.data(), mode.shape, kStepsPerSample, parts);
            for (std::size_t fade = 0; fade < kFades.size(); ++fade) {
                const double power = kFades[fade] * energy * mode.power;
                const double explained = power / (1 + power);
                const double cost = std::log1p(power);
                for (Index start = 0; start < kStarts; ++start) {
                    faded[fade][start] += explained * std::norm(parts[start]) - cost;
                }
            }
        }
        for (std::size_t fade = 0; fade < kFades.size(); ++fade) {
            // The chance of a fade falls with its depth.
            const double prior = -std::log(kFades[fade]);
            std::ranges::for_each(faded[fade], [&](double& value) { value += prior; });
            logs.push_back(faded[fade]);
        }
    }
    return logs;
}

}  // namespace

Delay leading_edge(const Cir& cir) {
    const std::vector<PerStart> logs = log_likelihoods(whitened(tapered(cir)));
    double best = -std::numeric_limits<double>::infinity();
    for (const PerStart& each : logs) {
        best = std::max(best, std::ranges::max(each));
    }
    constexpr double kNegligible = -20.0;
    PerStart chances{};
    for (const PerStart& each : logs) {
        for (Index start = 0; start < kStarts; ++start) {
            chances[start] += each[start] - best > kNegligible ? std::exp(each[start] - best) : 0.0;
        }
    }

    const double total = std::reduce(chances.begin(), chances.end());
    double below = 0.0;
    double edge = 0.0;
    double mean = 0.0;
    double square = 1.0 / 12;  // Each chance is spread over its step.
    for (Index start = 0; start < kStarts; ++start) {
        const double chance = chances[start] / total;
        const auto place = static_cast<double>(start);
        if (below < kConfidence && below + chance >= kConfidence) {
            edge = place - 0.5 + (kConfidence - below) / chance;
        }
        below += chance;
        mean += chance * place;
        square += chance * place * place;
    }
    return {kEarliestDelay + edge / kStepsPerSample,
            std::sqrt(square - mean * mean) / kStepsPerSample};
}

void prepare_leading_edge() {
    rooms();
}

}  // namespace securend::phy
