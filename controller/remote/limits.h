// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/messages.h"

namespace securend::remote {

struct FrequencyBand {
    double lowest_hz = 0.0;
    double highest_hz = 0.0;
};

/// These are the limits that an agent's owner sets. The checks throw controller::RadioError for
/// what the owner forbids, and InputError for what no scenario could ask.
struct Limits {
    /// Each device is a string of UHD arguments. A controller must name one of them, with its parts
    /// in any order.
    std::vector<std::string> devices;
    /// A radio's whole sample rate must fit into one of these bands. With no band, all frequencies
    /// are allowed.
    std::vector<FrequencyBand> bands;
    std::optional<double> max_tx_gain_db;
    /// The hosts, besides this one, to which a relay's end may connect.
    std::vector<std::string> relay_peers;

    void check(const site::Request& request) const;

    /// Checks what a device really gave, before it transmits.
    void check(const std::string& radio, const calibration::RadioSetting& setting,
               double hop_span_hz) const;

    /// The owner's own spelling of the radio's device.
    const std::string& device_of(const site::RadioRequest& radio) const;
};

/// Whether UHD's arguments name a virtual radio.
bool names_virtual_device(const std::string& device);

}  // namespace securend::remote
