// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/node_block.h"
#include "blocks/stream_watch.h"
#include "protocol/autopilot.h"

namespace gr::securend {

/// Owns a node_block as the controller would. Each message on "frames" is a tick of its clock, so
/// it keeps the radio's time however slowly a virtual air runs.
///
/// In: "frames" from frame_decoder. Out: "decisions", and "command" to the USRP source.
class autopilot_block : public gr::block {
public:
    autopilot_block(node_block::sptr piloted, ::securend::protocol::Autopilot autopilot,
                    const ::securend::protocol::NodeSettings& settings, double sample_rate_hz);

    void set_reference_locked(bool locked);

private:
    void handle(const pmt::pmt_t& pdu);
    void step(const ::securend::StreamProgress& progress);
    std::optional<Trouble> watch_transmitter(const ::securend::Timestamp& now);
    void publish(const ::securend::protocol::Decision& decision);

    const node_block::sptr d_node;
    const std::string d_name;
    const ::securend::protocol::Policy d_policy;
    const double d_sample_rate_hz;
    /// The node's lock guards it.
    ::securend::protocol::Autopilot d_autopilot;

    StreamWatch d_stream;
    std::optional<Trouble> d_trouble;
    /// The radio's time when a burst was first seen to block its transmitter.
    std::optional<::securend::Timestamp> d_blocked_since;
    bool d_time_was_moved = false;
};

}  // namespace gr::securend
