// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/testbed.h"

/// The paper's events, from what nodes and relays report.
namespace securend::controller {

struct TraceEvent {
    /// NDstart, Fresh, Bcast, Dcast, Receive or Neighbor.
    std::string_view type;
    std::uint64_t round = 0;
    /// The active node, or an end of a relay.
    std::string node;
    Timestamp time;
    /// The radio whose clock `time` is on.
    std::string clock;
    /// Only its seed for Fresh. Nothing for an `sdr` relay, which does not read what it carries.
    std::optional<Frame> frame;
    /// Whom NDstart is with, if anyone.
    std::string peer;
    /// The antenna pattern of a Dcast.
    std::vector<std::string> reaches;
    std::optional<protocol::Declaration> declaration;
};

/// A node's event. A broadcast brings with it what the analog relays do with it, which follows
/// from the scenario's geometry, since they are part of the air and report nothing.
std::vector<TraceEvent> trace_of(const protocol::Event& event, const std::string& node,
                                 std::uint64_t round, const scenario::Scenario& scenario);

std::vector<TraceEvent> trace_of(const RelayedBurst& burst, std::uint64_t round,
                                 const scenario::Scenario& scenario);

std::vector<TraceEvent> trace_of(const protocol::Decision& decision);

}  // namespace securend::controller
