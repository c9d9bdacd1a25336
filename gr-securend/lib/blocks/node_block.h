// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol/node.h"

#include <gnuradio/block.h>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>

namespace gr::securend {

/// A protocol node in a flowgraph. It answers timed frames in its own thread, and its owner
/// gives it tasks and polls it from another.
///
/// In: "frames" from frame_decoder, "async_msgs" from the USRP sink.
/// Out: "frames" to frame_encoder, "command" to the USRP source.
class node_block : public gr::block {
public:
    using sptr = std::shared_ptr<node_block>;
    using Node = ::securend::protocol::Node;

    explicit node_block(Node node);

    /// Runs `action` on the node, and sends what that made it queue.
    void with_node(const std::function<void(Node&)>& action);

    /// Lets the node act on the time that its receiver has reached.
    void poll();

    /// Tells the node that the next gap in the stream is the owner's doing, and no fault.
    void expect_restart();

    /// Waits until that many samples and transmit reports have been dealt with.
    bool await_input(std::uint64_t samples, std::uint64_t reports, std::chrono::seconds patience);

    ::securend::StreamProgress progress() const;
    std::uint64_t bursts_sent() const;

    /// The start of the latest burst of which the radio has said nothing, and which it may still
    /// hold.
    std::optional<::securend::Timestamp> latest_held_burst() const;

private:
    void handle_frame(const pmt::pmt_t& pdu);
    void handle_report(const pmt::pmt_t& message);
    void handle_progress(const ::securend::StreamProgress& progress);
    void send_queued();

    mutable std::mutex d_mutex;
    std::condition_variable d_input_handled;
    Node d_node;
    ::securend::StreamProgress d_progress;
    ::securend::Timestamp d_stamp_asked;
    std::optional<::securend::Timestamp> d_latest_held_burst;
    std::uint64_t d_reports = 0;
    std::uint64_t d_bursts_sent = 0;
    bool d_restarting = false;
};

}  // namespace gr::securend
