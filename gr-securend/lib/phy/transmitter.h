// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "phy/samples.h"
#include "phy/settings.h"

namespace securend::phy {

/// The RMS magnitude of a burst between its paddings. No sample exceeds 0.8.
inline constexpr float kBurstAmplitude = 0.45F;

/// How to send a burst on a radio that starts only on certain ticks.
struct Launch {
    Timestamp start;
    double delay_samples = 0.0;
};

class Transmitter {
public:
    explicit Transmitter(WaveformSettings waveform);

    /// The burst of a frame, burst_samples() long, with its marker at marker_offset_samples() +
    /// `delay_samples`. Throws std::invalid_argument unless that delay is from 0 to 8 and the
    /// payload fits.
    Samples modulate(const Frame& frame, double delay_samples) const;

    /// A start on a multiple of 8 ticks, as UHD counts them, and the delay that then puts the
    /// marker at `marker_time`. The tick rate is at least the sample rate.
    Launch launch(Timestamp marker_time, double sample_rate_hz, double tick_rate_hz) const;

private:
    WaveformSettings waveform_;
};

}  // namespace securend::phy
