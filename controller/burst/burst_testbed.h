// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed/testbed.h"

/// The burst engine runs a scenario's virtual radios without UHD, GNU Radio, threads or idle air.
/// The waveform, the air, the receiver and the nodes are those of `open_radios`, and so are serial
/// numbers and hardware delays, so a calibration of either engine serves both.
///
/// An `sdr` relay forwards the samples that its ends receive. It is told where each burst lies,
/// while on gr-uhd it finds the bursts by their energy.
namespace securend::controller {

struct BurstOptions {
    /// Each batch has noise and nonces of its own, on the same radios.
    std::uint64_t batch = 0;
    /// By default, samples that cannot change a decision are not rendered: frames at a node that
    /// takes no part in the exchange, and a node's own echo unless something could change it. This
    /// flag renders them all.
    bool hear_everything = false;
};

/// Throws InputError unless the radios are virtual and have no faults.
void check_burst_scenario(const scenario::Scenario& scenario);

/// Testbeds share nothing, so each thread may have its own. Throws InputError.
std::unique_ptr<Testbed> open_burst_testbed(const scenario::Scenario& scenario, Purpose purpose);

OpenTestbed burst_testbeds(BurstOptions options);

}  // namespace securend::controller
