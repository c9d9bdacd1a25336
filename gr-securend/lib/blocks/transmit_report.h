// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/transmit_ledger.h"

#include <pmt/pmt.h>

namespace gr::securend {

/// Reads a message from a USRP sink's "async_msgs". It may list several events, and the worst
/// counts.
std::optional<::securend::protocol::TransmitReport> as_report(const pmt::pmt_t& message);

}  // namespace gr::securend
