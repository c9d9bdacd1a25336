// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/uhd/flowgraph.h"
#include "controller/uhd/usrp.h"

namespace securend::controller {

/// usrp_source → toa_detector → frame_decoder → node → frame_encoder → usrp_sink
///
/// In its state it is `healthy` if the radio is locked and delivers samples, and `streaming` if
/// samples have come since the clock was set. It `needs_clock_set` until it has been, and after
/// anything that its protocol cannot run with until the clocks are set again.
class RadioStation : public Flowgraph {
public:
    /// `usrp` must outlive the station.
    static std::unique_ptr<RadioStation> make(Usrp& usrp, const phy::ReceiverSettings& receiver,
                                              const protocol::SigningKey& key,
                                              const protocol::Entropy& entropy);

    virtual void configure(const protocol::NodeSettings& settings) = 0;
    virtual void assign(const protocol::Task& task) = 0;
    virtual void commit(const protocol::Decision& decision) = 0;
    virtual StationStatus status() = 0;

    /// Looks at the radio's health, and lets the node act on the time that has passed. While a
    /// beacon is pending, the node does not give up on it.
    virtual void poll(double elapsed_s, bool beacon_pending) = 0;

    /// Call it with the stream stopped, once the clocks have been set.
    virtual void clock_was_set(double elapsed_s) = 0;
};

}  // namespace securend::controller
