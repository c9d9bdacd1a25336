// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ranging.h"

#include "phy/dsp.h"
#include "phy/fft.h"
#include "phy/first_path.h"
#include "phy/frame_format.h"
#include "phy/pulse.h"
#include "phy/sounding.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

/// The field's CFO may lie this far from the training's, in radians a sample.
constexpr double kCfoReach_rad = 0.002;
/// No CFO is larger than the preamble's reach, with what the training and the field can add to it.
constexpr double kLargestCfo_rad = 0.1;
/// The most lags whose paths are cancelled, which bounds the work that a frame can cause.
constexpr std::size_t kMostCancelledPaths = 48;

struct Search {
    /// The samples at which a copy of the field starts, in order.
    std::vector<Index> starts;
    double cfo_rad = 0.0;
};

Search search_paths(const Burst& burst, const Layout& layout, SampleSpan field, double cfo_rad,
                    double false_path_probability) {
    const Index strongest = burst.frame_start + kSamplesPerChip * kTrainingChips;
    const Index length = kSamplesPerChip * (layout.field_chips - 1) + 1;
    const double residual = residual_cfo(matched_filter(burst.samples, strongest, length, cfo_rad),
                                         field, kCfoReach_rad);

    // The search takes its CFO from a grid, so that the bound can count every choice.
    const double step = std::numbers::pi / (2 * static_cast<double>(length));
    const Index first = std::max<Index>(0, strongest - layout.look_back_samples());
    const Index lags = strongest + kEchoSamples - first;
    const Samples filtered = matched_filter(burst.samples, first, lags + length - 1,
                                            step * std::round((cfo_rad + residual) / step));
    const double cfos = 2 * std::round(kLargestCfo_rad / step) + 1;
    const double threshold =
        path_threshold(false_path_probability,
                       cfos * static_cast<double>(layout.look_back_samples() + kEchoSamples));

    const Samples correlation = correlate(filtered, field);
    const std::vector<double> energies = chip_energies(filtered, layout.field_chips);
    // In silence, the transform's rounding must not pass for a path.
    const double least_energy = 1e-10 * std::ranges::max(energies);
    Search search{.cfo_rad = cfo_rad + residual};
    for (Index lag = 0; lag < lags; ++lag) {
        if (std::norm(correlation[lag]) > threshold * (energies[lag] + least_energy)) {
            search.starts.push_back(first + lag);
        }
    }
    return search;
}

struct Measurement {
    /// A field that starts at this sample of the burst lies at the CIR's first lag.
    Index origin = 0;
    Samples taps;
    /// This is the energy of the paths that were measured beyond the CIR's last lag.
    double late_energy = 0.0;
    Samples noise;
    double integrity = 0.0;
};

/// Returns what slow changes of phase add to `model`, as far as `noise` shows them: the
/// oscillators' phase noise, and what is left of the CFO. The phase is fitted in overlapping
/// triangles.
Samples phase_errors(SampleSpan noise, SampleSpan model) {
    // This follows 25 kHz of phase noise down to 5 MS/s, and takes under 1% of white noise with it.
    constexpr Index kSpacing = 64;
    const Index length = std::ssize(noise);
    std::vector<float> turns(length / kSpacing + 2);
    std::vector<float> powers(turns.size(), 1e-20F);
    for (Index n = 0; n < length; ++n) {
        const float share = static_cast<float>(n % kSpacing) / kSpacing;
        const float turn = (noise[n] * std::conj(model[n])).imag();
        turns[n / kSpacing] += (1 - share) * turn;
        turns[n / kSpacing + 1] += share * turn;
        powers[n / kSpacing] += (1 - share) * std::norm(model[n]);
        powers[n / kSpacing + 1] += share * std::norm(model[n]);
    }
    std::ranges::transform(turns, powers, turns.begin(), std::divides<>());
    Samples errors(length);
    for (Index n = 0; n < length; ++n) {
        const float share = static_cast<float>(n % kSpacing) / kSpacing;
        const float radians = (1 - share) * turns[n / kSpacing] + share * turns[n / kSpacing + 1];
        errors[n] = Sample(0, radians) * model[n];
    }
    return errors;
}

/// Takes out errors that no fixed channel explains, and that would set the limit above 25 dB: the
/// field's own mean, which went out with the DC offset; phase noise; the stretch between the two
/// sample clocks; and each radio's IQ image. None of them is a delay, so the marker stays in place.
void remove_small_errors(Measurement& measurement, SampleSpan filtered, SampleSpan field,
                         double cfo_rad) {
    Samples& noise = measurement.noise;
    const Index length = std::ssize(noise);
    Samples model(length);
    std::ranges::transform(filtered.first(length), noise, model.begin(), std::minus<>());
    Samples tone(length, 1.0F);
    rotate(tone, -cfo_rad);
    Samples stretch(length);
    Samples sent_image(length);
    Samples received_image(length);
    const auto middle = static_cast<float>(kCirLead + std::ssize(field));
    for (Index n = 2; n < length - 2; ++n) {
        stretch[n] = (static_cast<float>(n) - middle) *
                     (model[n + 1] - model[n - 1] - 0.2F * (model[n + 2] - model[n - 2]));
        sent_image[n] = std::conj(model[n]);
        received_image[n] = sent_image[n] * tone[n] * tone[n];
    }

    Samples errors = phase_errors(noise, model);
    std::ranges::transform(noise, errors, noise.begin(), std::minus<>());
    for (const Samples* shape : {&tone, &stretch, &sent_image, &received_image}) {
        const Sample weight = projection(noise, *shape);
        for (Index n = 0; n < length; ++n) {
            noise[n] -= weight * (*shape)[n];
            errors[n] += weight * (*shape)[n];
        }
    }
    const Samples leaks = correlate(errors, field);
    for (Index lag = 0; lag < kCirSamples; ++lag) {
        measurement.taps[lag] -= leaks[lag] / static_cast<float>(field.size());
    }
}

Measurement measure(const Burst& burst, const Probe& field, Search search) {
    Measurement measurement{.origin = search.starts.front() - kCirLead};
    search.starts.resize(std::min(search.starts.size(), kMostCancelledPaths));
    for (Index& start : search.starts) {
        start -= measurement.origin;
    }
    const std::vector<Index> lags = lags_around(0, kCirSamples, search.starts);
    const Index field_samples = kSamplesPerChip * field.count;
    const Samples filtered = matched_filter(burst.samples, measurement.origin,
                                            lags.back() + 1 + field_samples, search.cfo_rad);
    const std::vector<Tap> taps = sound_channel(filtered, field, lags);
    for (const Tap& tap : taps) {
        if (tap.lag < kCirSamples) {
            measurement.taps.push_back(tap.gain);
        } else {
            measurement.late_energy += std::norm(tap.gain);
        }
    }
    // The length covers every sample that any lag of the CIR has read.
    const Index length = kCirSamples + field_samples;
    measurement.noise = unexplained(filtered, field, taps, 0, length);
    remove_small_errors(measurement, filtered, field.chips(), search.cfo_rad);

    // The taps have absorbed a little of the noise.
    const double kept =
        std::max(0.5, 1 - static_cast<double>(taps.size()) / static_cast<double>(length));
    for (Sample& sample : measurement.noise) {
        sample *= static_cast<float>(1 / std::sqrt(kept));
    }
    const double share = energy(measurement.noise) / energy(SampleSpan(filtered).first(length));
    measurement.integrity = std::clamp(1 - share, 1e-9, 1 - 1e-9);
    return measurement;
}

CorrelationProfile profile_of(const Spectrum& measured, const std::optional<ShapeFit>& shape,
                              double first_path_samples, double sample_ns) {
    constexpr Index kSteps = 4;
    constexpr Index kFirst = kCirLead / 2;
    constexpr Index kSamples = 40;
    const auto magnitudes_of = [](const Spectrum& spectrum) {
        const Samples fine = interpolate(spectrum, kSteps);
        std::vector<float> magnitudes(kSamples * kSteps);
        std::ranges::transform(SampleSpan(fine).subspan(kFirst * kSteps, magnitudes.size()),
                               magnitudes.begin(),
                               [](Sample gain) { return std::sqrt(std::norm(gain)); });
        return magnitudes;
    };
    CorrelationProfile profile{.magnitudes = magnitudes_of(measured),
                               .step_ns = sample_ns / kSteps,
                               .first_path_ns = (first_path_samples - kFirst) * sample_ns};
    if (shape) {
        profile.expected = magnitudes_of(shape->expected);
    }
    const float largest = std::ranges::max(profile.magnitudes);
    for (std::vector<float>* curve : {&profile.magnitudes, &profile.expected}) {
        std::ranges::for_each(*curve, [&](float& magnitude) { magnitude /= largest; });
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

std::optional<Reception> time_frame(const Burst& burst, Frame frame, double cfo_rad,
                                    const ReceiverSettings& settings, const FrontEnds& front_ends) {
    const Layout layout(settings.waveform, burst.size_class);
    const Samples chips = frame_chips(frame, settings.waveform);
    const Probe field{chips, kTrainingChips, layout.field_chips};
    Search search =
        search_paths(burst, layout, field.chips(), cfo_rad, settings.false_path_probability);
    if (search.starts.empty()) {
        return std::nullopt;
    }

    const Measurement measurement = measure(burst, field, std::move(search));
    const Cir cir = cir_of(measurement.taps, measurement.noise, layout.field_chips);
    const Spectrum front_end = front_ends.likeliest(cir.spectrum);
    const auto [delay, tilt_samples] = time_first_path(cir, front_end, layout.field_chips);
    if (!std::isfinite(delay.samples + delay.sigma_samples)) {
        return std::nullopt;
    }

    const std::optional<ShapeFit> shape =
        front_ends.fit_shape(cir.spectrum, delay.samples, measurement.late_energy);
    Spectrum channel{};
    std::ranges::transform(cir.spectrum, front_end, channel.begin(), [](auto measured, auto gain) {
        // The floor keeps a null of the radios' filters from blowing up the noise.
        return measured * std::conj(gain) / std::max(std::norm(gain), 0.01);
    });
    static const double power_ratio = unfiltered_power_ratio();
    const double integrity = measurement.integrity;
    const double sample_ns = 1e9 / settings.sample_rate_hz;
    const double marker_samples = static_cast<double>(measurement.origin) + delay.samples +
                                  field_marker_samples(settings.waveform);
    return Reception{
        .frame = std::move(frame),
        .time = burst.time + marker_samples / settings.sample_rate_hz,
        .quality = {.snr_db = 10 * std::log10(power_ratio * integrity / (1 - integrity)),
                    .time_sigma_ns = delay.sigma_samples * sample_ns,
                    .integrity = integrity,
                    .shape_score_db = shape ? std::optional(shape->score_db) : std::nullopt},
        .profile = profile_of(cir.spectrum, shape, delay.samples, sample_ns),
        .response = frequency_response_of(cir.spectrum, delay.samples),
        .tilt_ns = tilt_samples * sample_ns,
        .channel = frequency_response_of(channel, delay.samples)};
}

}  // namespace securend::phy
