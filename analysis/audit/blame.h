// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/exchanges.h"

/// These functions name the assumptions of the theorems that failed. Each looks only at the events
/// concerned, so that an assumption which failed elsewhere in the run excuses nothing.
namespace securend::audit {

/// Names a fault of either party's radio in that round, or a disturbance of its clock.
Assumptions blame_radios(const History& history, Id one, Id other, std::uint64_t round);

/// Explains why a frame that reached a node was lost, which the paper counts as a link being down.
Assumptions blame_loss(const History& history, const Copy& copy, Id receiver);

/// Explains why a Receive is not at the time of any copy.
Assumptions blame_arrival(const History& history, const Event& receive, const ArrivalFit& fit);

/// Explains how an exchange that was not direct could pass the protocol's test.
Assumptions blame_false_neighbor(const History& history, const Verification& verification,
                                 const Exchange& exchange);

/// Explains why a true neighbor was not declared.
Assumptions blame_missed_neighbor(const History& history, const Verification& verification);

}  // namespace securend::audit
