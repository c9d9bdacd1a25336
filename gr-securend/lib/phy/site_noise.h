// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/samples.h"

#include <cstdint>

namespace securend::phy {

inline constexpr std::size_t kMinSiteNoiseSamples = 100'000;

/// A false-alarm setting for one site, and how far its noise bears that setting out.
struct FalseAlarmFit {
    /// This is the value for ReceiverSettings::false_alarm_probability. It is never looser than the
    /// rate wanted.
    double setting = 0.0;
    /// What the detector finds in the noise at that setting.
    std::uint64_t false_alarms = 0;
    /// The rate per sample that the noise proves at that setting, with 95% confidence. It is never
    /// under 3 over the number of samples.
    double proven_rate = 0.0;
    /// The noise is too short to show the rate wanted, so the setting follows from the rates at
    /// looser ones. That holds for steady noise, and misses rare events that the stretch lacks.
    bool extrapolated = false;
    /// This is false if even the strictest setting finds too much, which means that there are
    /// frames on the air.
    bool reached = true;
};

/// The setting that keeps false alarms in `noise` to `wanted_probability` a sample. Throws
/// std::invalid_argument if that is out of range, or if the noise is short, constant or not finite.
FalseAlarmFit fit_false_alarms(SampleSpan noise, double wanted_probability);

}  // namespace securend::phy
