// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/response.h"

namespace securend::air {

/// This is a burst, or a piece of one, as a relay that tampers is shown it.
struct Overheard {
    std::string sender;
    /// The sender's host gave these samples to its radio.
    std::span<const Sample> samples;
    double sample_rate_hz = 0.0;
    /// This is the frequency response between those samples and the sender's antenna. It is null
    /// for a flat radio.
    const ChainResponse* response = nullptr;
    double carrier_hz = 0.0;
};

/// This is what such a relay sends. It has ideal radios, which follow the sender's clock and
/// carrier.
struct Tampered {
    /// These take the place of the sender's samples, on the same scale. Without them, the relay
    /// forwards the burst as it is.
    std::optional<std::vector<Sample>> samples;
    /// This is set if the samples already show the sender's response, as Response::at_antenna gives
    /// it.
    bool has_response = false;
    /// This comes on top of the relay's own delay.
    double delay_s = 0.0;
};

/// Decides what an analog relay makes of each burst. It sees a whole burst at once, so it must
/// itself take care to use no sample before its time. Its relay cannot be part of a chain.
class Tamperer {
public:
    virtual ~Tamperer() = default;

    /// The air calls this once for each burst that the relay hears, as the burst begins. The relay
    /// stays silent if it returns nothing.
    virtual std::optional<Tampered> tamper(const Overheard& burst) = 0;
};

}  // namespace securend::air
