// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "phy/samples.h"
#include "phy/settings.h"

/// The chips of a frame: preamble, sync word, header, ranging field, body. See
/// gr-securend/README.md.
namespace securend::phy {

inline constexpr Index kPaddingSamples = 400;
inline constexpr Index kMaxDelaySamples = 8;

inline constexpr Index kPreambleChips = 288;
/// The preamble repeats with this period, and from kPreambleFlipChip on with a change of sign.
inline constexpr Index kPreamblePeriodChips = 19;
inline constexpr Index kPreambleFlipChip = 158;
inline constexpr Index kSyncChips = 192;
inline constexpr Index kHeaderChips = 128;
inline constexpr Index kTrainingChips = kPreambleChips + kSyncChips + kHeaderChips;

/// Every body chip whose number is a multiple of this is a pilot.
inline constexpr Index kPilotSpacing = 8;

/// How far to either side of the strongest path the equaliser looks for others.
inline constexpr Index kEchoSamples = 256;

/// The header gives the payload's length rounded up to pairs of bytes.
constexpr std::size_t size_class_of(std::size_t payload_bytes) {
    return (payload_bytes + 1) / 2;
}
inline constexpr std::size_t kMaxSizeClass = size_class_of(kMaxPayloadBytes);

/// The lengths of the parts that vary.
struct Layout {
    Layout(const WaveformSettings& waveform, std::size_t size_class);

    Index body_start_chip() const { return kTrainingChips + field_chips; }
    Index total_chips() const { return body_start_chip() + body_chips; }
    /// How far before a decoded frame an earlier copy is sought: as far as the two overlap.
    Index look_back_samples() const { return kSamplesPerChip * total_chips(); }

    Index field_chips;
    Index body_chips;
};

/// From the start of the first pulse of the ranging field to the marker.
double field_marker_samples(const WaveformSettings& waveform);

/// Returns the chips of the preamble, the sync word and the header.
Samples training_chips(std::size_t size_class);

/// The size class whose header best fits these chips, whatever their phase.
std::size_t read_header(SampleSpan chips);

/// The public chips whose signs the body's bits set.
SampleSpan body_carrier_chips();

Samples ranging_chips(const Seed& seed, const WaveformSettings& waveform);

/// Every chip of a frame. All have magnitude 1.
Samples frame_chips(const Frame& frame, const WaveformSettings& waveform);

}  // namespace securend::phy
