// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/settings.h"

#include "core/require.h"
#include "phy/frame_format.h"
#include "phy/pulse.h"

namespace securend::phy {

void validate(const WaveformSettings& waveform) {
    require_within("ranging_chips", waveform.ranging_chips, kMinRangingChips, kMaxRangingChips);
}

void validate(const ReceiverSettings& settings) {
    validate(settings.waveform);
    require_within("sample_rate", settings.sample_rate_hz, 1.0, 1e11);
    require_within("false_alarm_probability", settings.false_alarm_probability, kMinProbability,
                   kMaxFalseAlarmProbability);
    require_within("false_path_probability", settings.false_path_probability, kMinProbability, 1.0);
}

std::size_t burst_samples(const WaveformSettings& waveform, std::size_t payload_bytes) {
    require_within("the payload's length", payload_bytes, std::size_t{0}, kMaxPayloadBytes);
    const Layout layout(waveform, size_class_of(payload_bytes));
    return 2 * kPaddingSamples + kMaxDelaySamples + kPulseSamples +
           kSamplesPerChip * layout.total_chips();
}

double marker_offset_samples(const WaveformSettings& waveform) {
    return static_cast<double>(kPaddingSamples + kSamplesPerChip * kTrainingChips) +
           field_marker_samples(waveform);
}

std::size_t receiver_lag_samples() {
    // The padding covers what the equaliser reads past the last chip, so this is only for an echo
    // that is stronger than the first path.
    return kEchoSamples;
}

}  // namespace securend::phy
