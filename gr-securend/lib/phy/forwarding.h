// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/transmitter.h"

#include <algorithm>
#include <cmath>
#include <limits>

/// These are the rules by which an `sdr` relay sends on the samples that it heard. The block and
/// the burst engine share them.
namespace securend::phy {

inline void scale_to_full_level(Samples& samples) {
    constexpr float kPeak = 0.8F;
    float peak_power = std::numeric_limits<float>::min();
    for (const Sample& sample : samples) {
        peak_power = std::max(peak_power, std::norm(sample));
    }
    const float gain = kPeak / std::sqrt(peak_power);
    for (Sample& sample : samples) {
        sample *= gain;
    }
}

/// The first start on the radio's grid of ticks that is not before `earliest`.
inline Timestamp start_from(const Timestamp& earliest, double sample_rate_hz, double tick_rate_hz) {
    const WaveformSettings waveform;
    const double lead_s = marker_offset_samples(waveform) / sample_rate_hz + 8 / tick_rate_hz;
    return Transmitter(waveform).launch(earliest + lead_s, sample_rate_hz, tick_rate_hz).start;
}

}  // namespace securend::phy
