// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/paced_air.h"

#include <chrono>
#include <stdexcept>

namespace securend::controller {

/// A running GNU Radio flowgraph on radios of its own.
class Flowgraph {
public:
    virtual ~Flowgraph() = default;

    virtual void start() = 0;

    /// Asks its threads to end. The destructor waits for them.
    virtual void stop() = 0;

    /// On a virtual air: waits until all that the radios delivered has been dealt with.
    virtual void await_input(const air::PacedAir& air) = 0;

    /// On a virtual air: waits until all that it has sent has reached the radios.
    virtual void await_output(air::PacedAir& air) = 0;

    /// Far beyond any load, so that only a dead thread runs it out.
    static constexpr std::chrono::seconds kPatience{120};

    static void require_progress(bool made, const std::string& radio) {
        if (!made) {
            throw std::runtime_error("the flowgraph of " + radio + " has stopped");
        }
    }
};

}  // namespace securend::controller
