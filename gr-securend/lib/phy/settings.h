// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace securend::phy {

/// What both ends of a link must agree on.
struct WaveformSettings {
    std::size_t ranging_chips = 2048;

    bool operator==(const WaveformSettings&) const = default;
};

inline constexpr std::size_t kMinRangingChips = 256;
inline constexpr std::size_t kMaxRangingChips = 16384;
inline constexpr double kMinProbability = 1e-30;
inline constexpr double kMaxFalseAlarmProbability = 1e-5;

struct ReceiverSettings {
    double sample_rate_hz = 25e6;
    WaveformSettings waveform;
    /// The chance that noise alone makes a detection, per sample searched.
    double false_alarm_probability = 1e-9;
    /// The bound on the chance that blindly injected chips make an early path, per frame.
    double false_path_probability = 1e-6;

    bool operator==(const ReceiverSettings&) const = default;
};

/// Names every member, so that an agent's receivers are given the same settings as any other.
void describe(ReceiverSettings& settings, auto& field) {
    field("sample_rate_hz", settings.sample_rate_hz);
    field("ranging_chips", settings.waveform.ranging_chips);
    field("false_alarm_probability", settings.false_alarm_probability);
    field("false_path_probability", settings.false_path_probability);
}

/// These throw std::invalid_argument, naming the setting that is out of range.
void validate(const WaveformSettings& waveform);
void validate(const ReceiverSettings& settings);

/// Returns the number of samples in the burst of a frame, padding included.
std::size_t burst_samples(const WaveformSettings& waveform, std::size_t payload_bytes);

/// Returns the number of samples from the start of a burst to its marker, the middle of the ranging
/// field.
double marker_offset_samples(const WaveformSettings& waveform);

/// The most samples past the end of a burst that a receiver needs before it gives the frame.
std::size_t receiver_lag_samples();

}  // namespace securend::phy
