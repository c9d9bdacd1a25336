// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ranging.h"

#include "phy/dsp.h"
#include "phy/first_path.h"
#include "phy/frame_format.h"
#include "phy/pulse.h"
#include "phy/sounding.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

/// How far the field's carrier may lie from the training's, in radians a sample.
constexpr double kCarrierReach = 0.002;
/// The preamble's reach, with what the training and the field can add to it.
constexpr double kLargestCarrier = 0.1;
/// The most lags whose paths are cancelled, which bounds the work that a frame can cause.
constexpr std::size_t kMostPaths = 48;

struct Search {
    /// The samples at which a copy of the field starts, in order.
    std::vector<Index> starts;
    double carrier = 0.0;
};

Search search_paths(const Burst& burst, const Layout& layout, SampleSpan field, double carrier,
                    double false_path_probability) {
    const Index strongest = burst.frame_start + kSamplesPerChip * kTrainingChips;
    const Index length = kSamplesPerChip * (layout.field_chips - 1) + 1;
    const double residual = residual_carrier(
        matched_filter(burst.samples, strongest, length, carrier), field, kCarrierReach);

    // The search takes its carrier from a grid, so that the bound can count every choice.
    const double step = std::numbers::pi / (2 * static_cast<double>(length));
    const Index first = std::max<Index>(0, strongest - layout.look_back_samples());
    const Index lags = strongest + kEchoSamples - first;
    const Samples filtered = matched_filter(burst.samples, first, lags + length - 1,
                                            step * std::round((carrier + residual) / step));
    const double carriers = 2 * std::round(kLargestCarrier / step) + 1;
    const double threshold =
        path_threshold(false_path_probability,
                       carriers * static_cast<double>(layout.look_back_samples() + kEchoSamples));

    const Samples correlation = correlate(filtered, field);
    const std::vector<double> energies = chip_energies(filtered, layout.field_chips);
    // In silence, the transform's rounding must not pass for a path.
    const double least_energy = 1e-10 * std::ranges::max(energies);
    Search search{.carrier = carrier + residual};
    for (Index lag = 0; lag < lags; ++lag) {
        if (std::norm(correlation[lag]) > threshold * (energies[lag] + least_energy)) {
            search.starts.push_back(first + lag);
        }
    }
    return search;
}

CorrelationProfile profile_of(SampleSpan response, double first_path_samples, double step_ns) {
    CorrelationProfile profile{.step_ns = step_ns, .first_path_ns = first_path_samples * step_ns};
    for (const Sample gain : response) {
        profile.magnitudes.push_back(std::sqrt(std::norm(gain)));
    }
    const float largest = std::ranges::max(profile.magnitudes);
    for (float& magnitude : profile.magnitudes) {
        magnitude /= largest;
    }
    return profile;
}

/// A burst's power in the whole sample rate, over its power after the matched filter.
double unfiltered_power_ratio() {
    double gain = 0.0;
    for (Index lag = -kPulseSamples; lag <= kPulseSamples; ++lag) {
        gain += std::pow(pulse_correlation(static_cast<double>(lag)), 2);
    }
    return 1.0 / gain;
}

}  // namespace

double path_threshold(double probability, double tests) {
    // Solves tests · (γ/2)² · e^(2 - γ) = probability.
    const double base = 2.0 + std::log(tests / probability);
    double level = 2 * base;
    for (int i = 0; i < 20; ++i) {
        level = base + 2 * std::log(level / 2);
    }
    return level;
}

std::optional<Reception> time_frame(const Burst& burst, Frame frame, double carrier,
                                    const ReceiverSettings& settings) {
    const Layout layout(settings.waveform, burst.size_class);
    const Samples chips = frame_chips(frame, settings.waveform);
    const Probe field{chips, kTrainingChips, layout.field_chips};
    Search search =
        search_paths(burst, layout, field.chips(), carrier, settings.false_path_probability);
    if (search.starts.empty()) {
        return std::nullopt;
    }

    const Index origin = search.starts.front() - kResponseLead;
    search.starts.resize(std::min(search.starts.size(), kMostPaths));
    for (Index& start : search.starts) {
        start -= origin;
    }
    const std::vector<Index> lags = lags_around(0, kResponseSamples, search.starts);
    const Index length = kSamplesPerChip * layout.field_chips;
    const Samples filtered =
        matched_filter(burst.samples, origin, lags.back() + length, search.carrier);
    const std::vector<Tap> taps = sound_channel(filtered, field, lags);
    Samples response(kResponseSamples);
    std::transform(taps.begin(), taps.begin() + kResponseSamples, response.begin(),
                   [](const Tap& tap) { return tap.gain; });
    const Samples noise = unexplained(filtered, field, taps, kResponseLead, length);

    const std::optional<FirstPath> path = locate_first_path(response, noise, settings);
    if (!path) {
        return std::nullopt;
    }
    static const double power_ratio = unfiltered_power_ratio();
    const double received = energy(SampleSpan(filtered).subspan(kResponseLead, length));
    // Each pair of taps has absorbed one chip's worth of the noise.
    const double absorbed =
        std::min(0.5, static_cast<double>(taps.size()) / static_cast<double>(length));
    const double integrity =
        std::clamp(1 - energy(noise) / (1 - absorbed) / received, 1e-9, 1 - 1e-9);
    const double sample_ns = 1e9 / settings.sample_rate_hz;
    const double marker_samples =
        static_cast<double>(origin) + path->delay_samples + field_marker_samples(settings.waveform);
    return Reception{
        .frame = std::move(frame),
        .time = burst.time + marker_samples / settings.sample_rate_hz,
        .quality = {.snr_db = 10 * std::log10(power_ratio * integrity / (1 - integrity)),
                    .time_sigma_ns = path->sigma_samples * sample_ns,
                    .integrity = integrity},
        .profile = profile_of(response, path->delay_samples, sample_ns)};
}

}  // namespace securend::phy
