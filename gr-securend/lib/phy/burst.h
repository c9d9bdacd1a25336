// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/timestamp.h"
#include "phy/samples.h"

namespace securend::phy {

/// What the detector hands the decoder: an unbroken stretch of the stream around one frame.
struct Burst {
    /// The samples begin early enough to hold any earlier copy that overlaps the frame.
    Samples samples;
    /// The time of the first sample.
    Timestamp time;
    /// The sample at which the preamble of the strongest path starts.
    Index frame_start = 0;
    /// This is the carrier frequency offset (CFO) that the preamble shows, in radians a sample.
    double cfo_rad = 0.0;
    std::size_t size_class = 0;
};

}  // namespace securend::phy
