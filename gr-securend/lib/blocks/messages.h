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
/// `stream_rate_hz` is for a stream whose `rx_rate` tag is not the rate that its reader counts by.
pmt::pmt_t to_pdu(const ::securend::StreamGap& gap, std::optional<double> stream_rate_hz = {});
pmt::pmt_t to_pdu(const ::securend::StreamProgress& progress);
pmt::pmt_t to_pdu(const ::securend::phy::Burst& burst);

/// With the keys of `decisions.jsonl`. What was not measured is nil, which is None in Python.
pmt::pmt_t to_pdu(const ::securend::protocol::Decision& decision, const std::string& explanation);

std::optional<::securend::Transmission> as_transmission(const pmt::pmt_t& pdu);
std::optional<::securend::Reception> as_reception(const pmt::pmt_t& pdu);
std::optional<::securend::StreamGap> as_gap(const pmt::pmt_t& pdu);
std::optional<double> stream_rate_of_gap(const pmt::pmt_t& pdu);
std::optional<::securend::StreamProgress> as_progress(const pmt::pmt_t& pdu);
std::optional<::securend::phy::Burst> as_burst(const pmt::pmt_t& pdu);

/// Gives the same PDUs as to_pdu. Each shares with the one before what has not changed, since a
/// block sends one for every call of work(), and PMT allocates each part by itself.
class ProgressWriter {
public:
    pmt::pmt_t to_pdu(const ::securend::StreamProgress& progress);

private:
    ::securend::StreamProgress d_last;
    pmt::pmt_t d_counts;
    pmt::pmt_t d_seconds;
    pmt::pmt_t d_no_data = pmt::make_u8vector(0, 0);
};

/// The (uint64, double) tuple of gr-uhd's `rx_time` and `tx_time` tags.
pmt::pmt_t to_time_tuple(const ::securend::Timestamp& time);
std::optional<::securend::Timestamp> as_time(const pmt::pmt_t& tuple);

}  // namespace gr::securend::messages
