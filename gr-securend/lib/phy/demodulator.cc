// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/demodulator.h"

#include "phy/dsp.h"
#include "phy/fft.h"
#include "phy/sounding.h"

#include <algorithm>
#include <cmath>

namespace securend::phy {
namespace {

constexpr Index kTrainingSamples = kSamplesPerChip * kTrainingChips;

struct Channel {
    /// Lags count from kEchoSamples before the strongest path.
    std::vector<Tap> taps;
    double noise_power = 0.0;
};

Channel train(const Burst& burst, double cfo_rad) {
    const Samples known = training_chips(burst.size_class);
    // The preamble repeats, so it cannot tell one lag from another.
    const Probe probe{known, kPreambleChips, kSyncChips + kHeaderChips};
    const Index length = kSamplesPerChip * (probe.count - 1) + 1;
    const Samples filtered = matched_filter(
        burst.samples, burst.frame_start + kSamplesPerChip * kPreambleChips - kEchoSamples,
        length + 2 * kEchoSamples, cfo_rad);

    constexpr double kEchoThreshold = 12.0;  // Noise passes it at one lag in 160,000.
    const Samples correlation = correlate(filtered, probe.chips());
    const std::vector<double> energies = chip_energies(filtered, probe.count);
    std::vector<Index> echoes;
    for (Index lag = 0; lag < std::ssize(correlation); ++lag) {
        if (std::norm(correlation[lag]) > kEchoThreshold * energies[lag]) {
            echoes.push_back(lag);
        }
    }
    Channel channel;
    channel.taps =
        sound_channel(filtered, probe, lags_around(kEchoSamples - 8, kEchoSamples + 16, echoes));
    // The floor keeps the equaliser from trusting a short training too far.
    channel.noise_power =
        (energy(unexplained(filtered, probe, channel.taps, kEchoSamples, length)) +
         0.01 * energies[kEchoSamples]) /
        static_cast<double>(length);
    return channel;
}

/// A linear minimum-mean-square-error equaliser, from two samples a chip to one.
Samples equalise(SampleSpan filtered, const Channel& channel) {
    const Index size = fast_fft_size(std::ssize(filtered));
    Samples response(size);
    for (const Tap& tap : channel.taps) {
        response[(tap.lag + size) % size] = tap.gain;
    }
    response = fft(response, size);
    const Samples spectrum = fft(filtered, size);
    const auto noise = static_cast<float>(4 * channel.noise_power);
    Samples chips(size / 2);
    for (Index bin = 0; bin < size / 2; ++bin) {
        const Index alias = bin + size / 2;
        chips[bin] = (spectrum[bin] * std::conj(response[bin]) +
                      spectrum[alias] * std::conj(response[alias])) /
                     (std::norm(response[bin]) + std::norm(response[alias]) + noise);
    }
    return inverse_fft(chips);
}

/// Each value becomes the sum of those within `reach` of it.
template <typename Value>
std::vector<Value> moving_sums(const std::vector<Value>& values, Index reach) {
    std::vector<Value> sums(values.size());
    for (Index i = 0; i < std::ssize(values); ++i) {
        for (Index k = std::max<Index>(0, i - reach);
             k < std::min(std::ssize(values), i + reach + 1); ++k) {
            sums[i] += values[k];
        }
    }
    return sums;
}

/// Works on groups of one pilot and the bits that follow it.
std::vector<float> soft_bits(std::span<Sample> chips) {
    constexpr Index kPowerReach = 2;
    constexpr Index kPhaseReach = 20;
    const SampleSpan carrier = body_carrier_chips();
    const Index groups = (std::ssize(chips) + kPilotSpacing - 1) / kPilotSpacing;
    std::vector<float> powers(groups);
    for (Index k = 0; k < std::ssize(chips); ++k) {
        chips[k] *= std::conj(carrier[k]);
        powers[k / kPilotSpacing] += std::norm(chips[k]);
    }
    // Dividing by the power nearby mutes whatever a burst of interference has hit.
    powers = moving_sums(powers, kPowerReach);
    Samples pilots(groups);
    for (Index group = 0; group < groups; ++group) {
        powers[group] += 1e-20F;
        pilots[group] = chips[group * kPilotSpacing] / powers[group];
    }
    pilots = moving_sums(pilots, kPhaseReach);

    std::vector<float> bits;
    bits.reserve(chips.size());
    for (Index group = 0; group < groups; ++group) {
        const Sample weight = std::conj(pilots[group]) / powers[group];
        const Index end = std::min(std::ssize(chips), (group + 1) * kPilotSpacing);
        for (Index k = group * kPilotSpacing + 1; k < end; ++k) {
            bits.push_back((chips[k] * weight).real());
        }
    }
    return bits;
}

}  // namespace

double training_cfo(const Burst& burst) {
    constexpr double kReach = 0.012;
    const Samples filtered =
        matched_filter(burst.samples, burst.frame_start, kTrainingSamples, burst.cfo_rad);
    return burst.cfo_rad + residual_cfo(filtered, training_chips(burst.size_class), kReach);
}

std::vector<float> demodulate_body(const Burst& burst, const Layout& layout, double cfo_rad) {
    // The equaliser's response reaches further back than the channel's.
    constexpr Index kLeadChips = kEchoSamples / kSamplesPerChip;
    const Index first = burst.frame_start +
                        kSamplesPerChip * (layout.body_start_chip() - kLeadChips) - kEchoSamples;
    const Index count = kSamplesPerChip * (kLeadChips + layout.body_chips) + 2 * kEchoSamples;
    Samples chips =
        equalise(matched_filter(burst.samples, first, count, cfo_rad), train(burst, cfo_rad));
    const float scale = 1.0F / static_cast<float>(chips.size());
    for (Sample& chip : chips) {
        chip *= scale;
    }
    return soft_bits(std::span(chips).subspan(kLeadChips, layout.body_chips));
}

}  // namespace securend::phy
