// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/radio/flowgraph.h"
#include "controller/radio/usrp.h"
#include "controller/testbed.h"

namespace securend::controller {

/// Two radios that send out, after a set delay, the bursts that the other one heard.
class SdrRelay : public Flowgraph {
public:
    /// The radios must outlive the relay. It carries nothing until `update`.
    static std::unique_ptr<SdrRelay> make(Usrp& first, Usrp& second,
                                          std::size_t longest_burst_samples);

    virtual void update(const scenario::Relay& relay) = 0;
    virtual std::vector<RelayedBurst> take_relayed_bursts() = 0;
};

}  // namespace securend::controller
