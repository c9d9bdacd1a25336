// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/site.h"

#include <chrono>

namespace securend::controller {

/// A running GNU Radio flowgraph on one radio.
class Flowgraph {
public:
    virtual ~Flowgraph() = default;

    virtual void start() = 0;

    /// Asks its threads to end, from any thread. The destructor waits for them.
    virtual void stop() = 0;

    /// On a virtual air, this waits until all that the radio delivered has been dealt with. It
    /// returns false if that takes too long.
    virtual bool await_input(const air::Traffic& traffic, std::chrono::seconds patience) = 0;

    virtual std::uint64_t bursts_sent() const = 0;

    /// Returns the radio's state, with the output that is new since the last call.
    virtual site::RadioState take_state() = 0;
};

}  // namespace securend::controller
