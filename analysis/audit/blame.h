// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/audit/exchanges.h"

/// Which assumptions of the theorems failed. Each function looks only at the events concerned, so
/// that an assumption which failed elsewhere in the run excuses nothing.
namespace securend::audit {

/// A radio of either party had a fault in that round, or its clock was disturbed.
Assumptions blame_radios(const History& history, Id one, Id other, std::uint64_t round);

/// Why a frame that reached a node was not received: the paper's link being down.
Assumptions blame_loss(const History& history, const Copy& copy, Id receiver);

/// Why a Receive is not at the time of any copy.
Assumptions blame_arrival(const History& history, const Event& receive, const Fit& fit);

/// Why an exchange that the protocol accepts was not direct.
Assumptions blame_false_neighbor(const History& history, const Inquiry& inquiry,
                                 const Exchange& exchange);

/// Why a true neighbor was not declared.
Assumptions blame_missed_neighbor(const History& history, const Inquiry& inquiry);

}  // namespace securend::audit
