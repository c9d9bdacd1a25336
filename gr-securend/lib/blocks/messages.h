// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frame.h"
#include "phy/burst.h"

#include <pmt/pmt.h>

#include <optional>

namespace securend::protocol {
struct Decision;
}

/// The messages between the blocks, as PDUs that Python and stock blocks can read too.
/// Each `as_` function gives nothing for a message of another kind or a malformed one.
namespace gr::securend::messages {

pmt::pmt_t to_pdu(const ::securend::Transmission& transmission);
pmt::pmt_t to_pdu(const ::securend::Reception& reception);
pmt::pmt_t to_pdu(const ::securend::StreamGap& gap);
pmt::pmt_t to_pdu(const ::securend::StreamProgress& progress);
pmt::pmt_t to_pdu(const ::securend::phy::Burst& burst);

/// With the keys of `decisions.jsonl`. What was not measured is nil, which is None in Python.
pmt::pmt_t to_pdu(const ::securend::protocol::Decision& decision);

std::optional<::securend::Transmission> as_transmission(const pmt::pmt_t& pdu);
std::optional<::securend::Reception> as_reception(const pmt::pmt_t& pdu);
std::optional<::securend::StreamGap> as_gap(const pmt::pmt_t& pdu);
std::optional<::securend::StreamProgress> as_progress(const pmt::pmt_t& pdu);
std::optional<::securend::phy::Burst> as_burst(const pmt::pmt_t& pdu);

/// The (uint64, double) tuple of gr-uhd's `rx_time` and `tx_time` tags.
pmt::pmt_t to_time_tuple(const ::securend::Timestamp& time);
std::optional<::securend::Timestamp> as_time(const pmt::pmt_t& tuple);

}  // namespace gr::securend::messages
