// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/radio/flowgraph.h"
#include "controller/radio/usrp.h"
#include "controller/testbed.h"

namespace securend::controller {

/// usrp_source → toa_detector → frame_decoder → node → frame_encoder → usrp_sink
class RadioStation : public Station, public Flowgraph {
public:
    /// `usrp` must outlive the station.
    static std::unique_ptr<RadioStation> make(Usrp& usrp, const phy::ReceiverSettings& receiver,
                                              const protocol::SigningKey& key,
                                              const protocol::Entropy& entropy);

    /// Looks at the radio's health, and lets the node act on the time that has passed.
    virtual void poll(double elapsed_s) = 0;

    /// Whether the radio is locked and delivers samples.
    virtual bool healthy() const = 0;

    /// Whether samples have come since the clock was set.
    virtual bool streaming() const = 0;

    /// Whether, since the clocks were set, something happened that this node's protocol cannot
    /// run with until they are set again.
    virtual bool needs_clock_set() const = 0;

    /// Call it with the stream stopped, once the clocks have been set.
    virtual void clock_was_set(double elapsed_s) = 0;
};

}  // namespace securend::controller
