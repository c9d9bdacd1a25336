// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/transmitter.h"

#include "phy/dsp.h"
#include "phy/frame_format.h"
#include "phy/kernels.h"
#include "phy/pulse.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace securend::phy {

Transmitter::Transmitter(WaveformSettings waveform) : waveform_(waveform) {
    validate(waveform);
}

Samples Transmitter::modulate(const Frame& frame, double delay_samples) const {
    if (std::isnan(delay_samples) || delay_samples < 0.0 || delay_samples > kMaxDelaySamples) {
        throw std::invalid_argument("a burst's delay must be from 0 to 8 samples");
    }
    Samples burst(burst_samples(waveform_, frame.payload.size()));
    const auto whole = static_cast<Index>(delay_samples);
    const auto pulse = pulse_taps(delay_samples - static_cast<double>(whole));

    constexpr Index kPulseChips = kPulseSamples / kSamplesPerChip;
    const Samples chips = frame_chips(frame, waveform_);
    Samples shaped(chips.size() + kPulseChips - 1);
    const Samples padded = excerpt(chips, 1 - kPulseChips, std::ssize(shaped) + kPulseChips - 1);
    for (Index phase = 0; phase < kSamplesPerChip; ++phase) {
        std::array<float, kPulseChips> taps{};
        for (Index k = 0; k < kPulseChips; ++k) {
            taps[kPulseChips - 1 - k] =
                pulse[k * kSamplesPerChip + phase] * kBurstAmplitude * std::numbers::sqrt2_v<float>;
        }
        weighted_sums(padded.data(), taps, 1, shaped);
        for (Index k = 0; k < std::ssize(shaped); ++k) {
            burst[kPaddingSamples + whole + k * kSamplesPerChip + phase] = shaped[k];
        }
    }
    return burst;
}

Launch Transmitter::launch(Timestamp marker_time, double sample_rate_hz,
                           double tick_rate_hz) const {
    constexpr std::uint64_t kGridTicks = kMaxDelaySamples;
    const Timestamp ideal = marker_time - marker_offset_samples(waveform_) / sample_rate_hz;
    // The count is split as UHD splits it, so that no part loses precision at Unix time.
    const double whole_rate = std::floor(tick_rate_hz);
    const std::uint64_t whole_ticks =
        static_cast<std::uint64_t>(ideal.seconds()) * static_cast<std::uint64_t>(whole_rate);
    const double other_ticks = static_cast<double>(ideal.seconds()) * (tick_rate_hz - whole_rate) +
                               ideal.fraction_s() * tick_rate_hz +
                               static_cast<double>(whole_ticks % kGridTicks);
    const double spare_s =
        (other_ticks - kGridTicks * std::floor(other_ticks / kGridTicks)) / tick_rate_hz;
    return {.start = ideal - spare_s,
            .delay_samples = std::min<double>(spare_s * sample_rate_hz, kMaxDelaySamples)};
}

}  // namespace securend::phy
