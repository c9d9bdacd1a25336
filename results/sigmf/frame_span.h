// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame_format.h"
#include "protocol/messages.h"

#include <algorithm>

/// These functions say where frames lie among samples.
namespace securend::recording {

struct FrameSpan {
    std::uint64_t first_sample = 0;
    std::uint64_t samples = 0;
};

/// A frame spans from its preamble to the end of its body.
inline FrameSpan span_of(const Frame& frame, const phy::WaveformSettings& waveform,
                         double marker_sample) {
    const double first =
        marker_sample - phy::marker_offset_samples(waveform) + phy::kPaddingSamples;
    return {static_cast<std::uint64_t>(std::max(0.0, first)),
            phy::burst_samples(waveform, frame.payload.size()) - 2 * phy::kPaddingSamples};
}

/// A receiver reads at most the frame itself, and as much again before it for earlier copies.
inline std::uint64_t longest_excerpt_samples(const phy::WaveformSettings& waveform) {
    return 2 * phy::burst_samples(waveform, kMaxPayloadBytes);
}

inline std::string_view label_of(const Frame& frame) {
    const std::optional<protocol::Message> message = protocol::decode(frame);
    return message ? protocol::type_name(*message) : "frame";
}

}  // namespace securend::recording
