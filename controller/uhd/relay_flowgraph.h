// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/remote/relay_channel.h"
#include "controller/uhd/flowgraph.h"
#include "controller/uhd/usrp.h"

namespace securend::controller {

/// One end of an `sdr` relay: it sends out, after a set delay, the bursts that the other one heard.
class RelayFlowgraph : public Flowgraph {
public:
    /// `usrp` must outlive it. It carries nothing until it is told to.
    static std::unique_ptr<RelayFlowgraph> make(Usrp& usrp, std::size_t longest_burst_samples);

    virtual void set_carrying(bool carrying, double delay_s) = 0;

    /// Sets where the bursts that this end hears go from now on. An empty function drops them.
    virtual void send_to(remote::TakeBurst other_end) = 0;

    /// Takes a burst from the other end, on any thread.
    virtual void offer(const remote::HeardBurst& burst) = 0;

    /// Returns once the burst of that number has been dealt with, or seems lost.
    virtual void await_burst(std::uint64_t number) = 0;
};

}  // namespace securend::controller
