// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/spec.h"

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace securend::air {

/// What has crossed between a radio and its host since the start.
struct Traffic {
    std::uint64_t samples_delivered = 0;
    std::uint64_t reports_delivered = 0;
};

/// An air whose time moves only when its owner says so. Its radios are opened through UHD.
///
/// The owner alternates: `advance`, wait until each host has dealt with its `traffic`, then
/// `await_bursts` for what the hosts sent. A slow host then slows the air, and makes nothing late.
class PacedAir {
public:
    /// Also makes sure that UHD has loaded the device module. Throws std::invalid_argument.
    static std::unique_ptr<PacedAir> create(AirSpec spec);

    virtual ~PacedAir() = default;

    /// The UHD arguments that open one of the radios.
    virtual std::string device_args(const std::string& radio) const = 0;

    /// Moves time on, and returns once every open streamer has handed its host all the samples
    /// and transmit reports that are due. Throws std::runtime_error if a host stops taking them.
    virtual void advance(double duration_s) = 0;

    virtual double elapsed_s() const = 0;

    virtual Traffic traffic(const std::string& radio) const = 0;

    /// Returns once the host has sent the radio `count` whole bursts, whatever became of them.
    /// Throws std::runtime_error if they do not come.
    virtual void await_bursts(const std::string& radio, std::uint64_t count) = 0;

    /// Changes positions, links, relays, interference and SNR from now on. The radios stay.
    virtual void update(AirSpec spec) = 0;

    /// Makes a fault happen now.
    virtual void inject(const std::string& radio, const Fault& fault) = 0;

    /// Lets blocked UHD calls time out by the wall clock, so that the hosts can stop.
    virtual void release() = 0;
};

/// The names that RadioSpec::model takes.
std::vector<std::string> model_names();

}  // namespace securend::air
