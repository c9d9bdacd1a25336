// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/first_path.h"

#include "phy/dsp.h"
#include "phy/fft.h"
#include "phy/leading_edge.h"
#include "phy/path_fit.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace securend::phy {
namespace {

using Complex = std::complex<double>;

/// A lone path peaks at most this many samples after the first lag that passes the path threshold.
constexpr double kLatestPeak = 5.5;

/// Between these asymmetries the peak hands over to the other estimates. One echo of -20 dB makes
/// at most 0.1, and so leaves the peak in charge.
constexpr double kAsymmetryOfOnePath = 0.105;
constexpr double kAsymmetryOfMany = 0.18;

/// Between these shares of a first path's amplitude, what its fit leaves over turns it into a room.
constexpr double kMisfitOfOnePath = 0.015;
constexpr double kMisfitOfRoom = 0.045;

/// Suppresses copies from 3 samples behind a path by 60 dB, for 1.6 times the peak's noise.
const PathFit& fit_under_copies() {
    static const PathFit fit(PathFit::delay, 3.0, 1e6);
    return fit;
}

/// Measures a path's narrowing, and gives little weight to what echoes a chip behind it add.
const PathFit& fit_of_width() {
    static const PathFit fit(PathFit::narrowing, kSamplesPerChip, 3.0);
    return fit;
}

Delay blend(const Delay& from, const Delay& to, double share) {
    return {std::lerp(from.samples, to.samples, share),
            std::lerp(from.sigma_samples, to.sigma_samples, share)};
}

Cir filtered_by(Cir channel, const Spectrum& gains) {
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        channel.spectrum[bin] *= gains[bin];
        channel.noise[bin] *= std::norm(gains[bin]);
    }
    return channel;
}

/// The gains that undo a front end, except where it is over 20 dB down and would give only noise.
Spectrum equaliser_for(Spectrum gains) {
    std::ranges::for_each(
        gains, [](Complex& gain) { gain = std::conj(gain) / std::max(std::norm(gain), 0.01); });
    return gains;
}

double lag_noise_power(const Cir& channel) {
    return std::reduce(channel.noise.begin(), channel.noise.end()) / (kCirSamples * kCirSamples);
}

/// How many of the lags that passed the path threshold held only the radios' own ringing.
double ringing_samples(const Spectrum& measured, const Spectrum& equalised) {
    const auto relative_powers = [](const Spectrum& spectrum) {
        Powers powers{};
        std::ranges::transform(interpolate(spectrum, 1), powers.begin(),
                               [](Sample tap) { return std::norm(tap); });
        const double largest = std::ranges::max(powers);
        std::ranges::for_each(powers, [&](double& power) { power /= largest; });
        return powers;
    };
    const double level = relative_powers(measured)[kCirLead] / 4;
    const Powers powers = relative_powers(equalised);
    Index lag = kCirLead;
    while (lag < 2 * kCirLead && powers[lag] < level) {
        ++lag;
    }
    return static_cast<double>(lag - kCirLead);
}

/// The highest point of the correlation between two delays, by Newton's method from a coarse grid.
FirstPath correlation_peak(const Cir& matched, double earliest, double latest) {
    constexpr Index kSteps = 4;
    const Samples fine = interpolate(matched.spectrum, kSteps);
    const auto highest =
        std::ranges::max_element(fine.begin() + std::lround(earliest * kSteps),
                                 fine.begin() + std::lround(latest * kSteps) + 1, {},
                                 [](Sample value) { return std::norm(value); });
    FirstPath peak{{static_cast<double>(highest - fine.begin()) / kSteps}};
    for (int round = 0; round < 3; ++round) {
        const Spectrum centred = delayed(matched.spectrum, -peak.delay.samples);
        Complex value;
        Complex slope;
        Complex bend;
        double slope_noise = 0.0;
        for (Index bin = 0; bin < kCirSamples; ++bin) {
            const double radians = 2 * std::numbers::pi * bin_frequency(bin, kCirSamples);
            value += centred[bin];
            slope += Complex(0, radians) * centred[bin];
            bend += radians * radians * centred[bin];
            slope_noise += radians * radians * matched.noise[bin];
        }
        // A lone path has a curvature of 0.94. The floor keeps a flat top from causing a long step.
        const double curvature = std::max((bend / value).real() - std::norm(slope / value), 0.1);
        const Complex step = slope / value / curvature;
        peak = {{std::clamp(peak.delay.samples + step.real(), earliest, latest),
                 std::sqrt(slope_noise / 2 / std::norm(value)) / curvature},
                step.imag()};
    }
    return peak;
}

/// The amplitude, relative to the path's, of what no linear-phase filter could have made of one
/// path. Noise's share is taken out. What comes well before the peak counts extra, since it may be
/// a faint direct path.
double asymmetry(const Neighborhood& cir, double noise_power) {
    const Complex peak = cir[kPathReach];
    constexpr Index kClearOfPeak = 4;
    double symmetric = 1.0;
    double rest = 0.0;
    double early_excess = 0.0;
    double noisy_lags = -1.0;  // The peak's phase and delay have taken up this much of the noise.
    for (Index lag = 1; lag <= kPathReach; ++lag) {
        const double weight = std::min(1.0, static_cast<double>(kPathReach + 1 - lag) / 4);
        const Complex early = cir[kPathReach - lag] / peak;
        const Complex late = cir[kPathReach + lag] / peak;
        const double even = (early.real() + late.real()) / 2;
        symmetric += 2 * weight * even * even;
        rest += weight * (std::norm(early - even) + std::norm(late - even));
        early_excess += lag < kClearOfPeak ? 0.0 : weight * (std::norm(early) - std::norm(late));
        noisy_lags += 1.5 * weight;
    }
    rest += std::max(0.0, early_excess) - noisy_lags * noise_power / std::norm(peak);
    return std::sqrt(std::max(0.0, rest) / symmetric);
}

/// Echoes that nearly cancel a path pull its peak early, and make it narrower than the pulse. This
/// gives the samples to add back. It is convex in the narrowing, so noise can only add to its mean.
double fade_correction(const Neighborhood& cir, const Spectrum& equaliser, Index chips) {
    // The narrowing is counted in standard errors of the default field at 0 dB. Within the dead
    // zone it may be noise, which must not move a lone path. The slope is the steepest with which
    // one echo of -20 dB moves the time no further than it moves the peak.
    constexpr double kReferenceChips = 2048;
    constexpr double kDeadZone = 2.3;
    constexpr double kSamplesPerError = 0.06;
    Powers noise{};
    for (Index bin = 0; bin < kCirSamples; ++bin) {
        noise[bin] = pulse_band()[bin] * std::norm(equaliser[bin]) * kCirSamples / kReferenceChips;
    }
    const PathFit& fit = fit_of_width();
    const double errors = (fit.estimate(PathFit::narrowing, cir) / cir[kPathReach]).real() /
                          std::sqrt(fit.noise_power(PathFit::narrowing, noise) / 2);
    const double shortness = std::max(1.0, kReferenceChips / static_cast<double>(chips));
    return kSamplesPerError * std::max(0.0, errors - kDeadZone * std::sqrt(shortness));
}

struct PathUnderCopies {
    Delay delay;
    /// What the fit leaves unexplained, as a share of the path's amplitude.
    double misfit = 0.0;
};

/// Fits the path nearest to `delay_samples`, by Gauss-Newton steps.
PathUnderCopies path_under_copies(const Cir& channel, double delay_samples) {
    const PathFit& fit = fit_under_copies();
    Neighborhood cir = neighborhood_of(channel.spectrum, delay_samples);
    for (int round = 0; round < 4; ++round) {
        const Complex step = fit.estimate(PathFit::delay, cir) / fit.estimate(PathFit::gain, cir);
        delay_samples += std::clamp(step.real(), -0.5, 0.5);
        cir = neighborhood_of(channel.spectrum, delay_samples);
    }
    const double power = std::norm(fit.estimate(PathFit::gain, cir));
    const double misfit =
        std::sqrt(std::max(0.0, fit.unexplained(cir, lag_noise_power(channel))) / power);
    // A copy just inside the gap can pull the fit early by up to twice what it leaves unexplained.
    constexpr double kMisfitOfNoise = 0.005;
    return {{delay_samples + 2 * std::max(0.0, misfit - kMisfitOfNoise),
             std::sqrt(fit.noise_power(PathFit::delay, channel.noise) / 2 / power)},
            misfit};
}

/// Times a CIR of several paths. Its first path is fitted alone as far as the others keep their
/// distance, and is otherwise the start of a room.
Delay first_of_many(const Cir& channel, double ringing, double peak_samples) {
    // The room's estimate is the surer start for the fit, but doubles the time that a frame takes.
    // It is not needed if the fit is already so good that the room would have no weight.
    const PathUnderCopies quick =
        path_under_copies(channel, std::min(peak_samples, kCirLead + ringing + 1.5));
    if (quick.misfit < kMisfitOfOnePath / 2) {
        return quick.delay;
    }
    Delay room = leading_edge({delayed(channel.spectrum, -ringing), channel.noise});
    room.samples += ringing;
    const auto [alone, misfit] = path_under_copies(channel, room.samples);
    return blend(alone, room, smooth_step(misfit, kMisfitOfOnePath, kMisfitOfRoom));
}

}  // namespace

FirstPath time_first_path(const Cir& channel, const Spectrum& front_end, Index chips) {
    Spectrum conjugate{};
    std::ranges::transform(front_end, conjugate.begin(), [](Complex gain) { return conj(gain); });
    const Spectrum equaliser = equaliser_for(front_end);
    const Cir equalised = filtered_by(channel, equaliser);
    const double ringing = ringing_samples(channel.spectrum, equalised.spectrum);

    FirstPath path = correlation_peak(filtered_by(channel, conjugate), kEarliestDelay + ringing,
                                      kCirLead + ringing + kLatestPeak);
    const double peak_samples = path.delay.samples;
    const Neighborhood cir = neighborhood_of(equalised.spectrum, peak_samples);
    path.delay.samples += fade_correction(cir, equaliser, chips);
    const double share_of_many = smooth_step(asymmetry(cir, lag_noise_power(equalised)),
                                             kAsymmetryOfOnePath, kAsymmetryOfMany);
    if (share_of_many > 0.0) {
        path.delay =
            blend(path.delay, first_of_many(equalised, ringing, peak_samples), share_of_many);
    }
    path.delay.samples = std::max(path.delay.samples, kEarliestDelay);
    return path;
}

void prepare_first_path() {
    prepare_leading_edge();
    fit_under_copies();
    fit_of_width();
}

}  // namespace securend::phy
