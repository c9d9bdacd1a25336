// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/require.h"
#include "phy/settings.h"
#include "protocol/settings.h"

#include <algorithm>
#include <cmath>

/// What the waveform means for a node or a relay. It needs nothing of GNU Radio, so that scenarios
/// and flowgraphs share it.
namespace securend {

/// Throws std::invalid_argument, naming what a transmitter cannot work with.
inline void validate_transmitter(const phy::WaveformSettings& waveform, double sample_rate_hz,
                                 double tick_rate_hz) {
    phy::validate(phy::ReceiverSettings{sample_rate_hz, waveform});
    // A radio's two rates may differ in their last digits when it does not interpolate.
    require_within("tick_rate", tick_rate_hz, sample_rate_hz * (1 - 1e-9), 1e12);
}

inline std::size_t longest_message_samples(const phy::WaveformSettings& waveform,
                                           bool in_group_rounds) {
    return phy::burst_samples(waveform, protocol::longest_payload_bytes(in_group_rounds));
}

inline std::size_t longest_relayed_samples(const phy::WaveformSettings& waveform,
                                           bool in_group_rounds) {
    // The relay's gate opens before a frame and closes after it.
    constexpr std::size_t kGateSamples = 1024;
    return longest_message_samples(waveform, in_group_rounds) + kGateSamples;
}

inline protocol::Airtime airtime_of(const phy::ReceiverSettings& receiver, bool in_group_rounds) {
    const double before = phy::marker_offset_samples(receiver.waveform);
    const auto whole =
        static_cast<double>(longest_message_samples(receiver.waveform, in_group_rounds));
    // A burst starts on the radio's grid of ticks, up to this much early.
    constexpr double kGridSamples = 8;
    return {(before + kGridSamples) / receiver.sample_rate_hz,
            (whole - before) / receiver.sample_rate_hz};
}

/// Returns how far an echo's delay may stray, unless its own scatter needs a wider limit.
inline double least_echo_limit_s(const protocol::Policy& policy) {
    // Leakage is strong, so its scatter alone would set a limit that any warm radio breaks.
    constexpr double kWarmth_s = 1e-9;
    const double tolerance_s = policy.narrow_side_m() / policy.propagation_speed_m_s;
    return std::min(tolerance_s, kWarmth_s) + tolerance_s / 4;
}

/// `error_m` is the calibrated error of a distance.
inline protocol::NoiseLimit noise_limit_of(const phy::ReceiverSettings& receiver,
                                           const protocol::Policy& policy, double error_m) {
    // The Cramér-Rao bound of one chip at 0 dB is 0.52 samples. This leaves half as much again to
    // spare.
    constexpr double kChipSigmaSamples = 0.78;
    return {.sigma_at_0_db_m = kChipSigmaSamples * policy.propagation_speed_m_s /
                               receiver.sample_rate_hz /
                               std::sqrt(static_cast<double>(receiver.waveform.ranging_chips)),
            .allowance_m = 2.0 * error_m};
}

}  // namespace securend
