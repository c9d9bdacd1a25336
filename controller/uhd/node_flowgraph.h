// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/node_block.h"
#include "blocks/receiver_blocks.h"
#include "controller/uhd/flowgraph.h"
#include "controller/uhd/radio_watch.h"

#include <gnuradio/top_block.h>

namespace securend::controller {

/// An honest node on its USRP:
/// usrp_source → toa_detector → frame_decoder → node → frame_encoder → usrp_sink
class NodeFlowgraph final : public Flowgraph {
public:
    /// `usrp` must outlive the flowgraph. The receiver runs at the rate that the radio gave.
    NodeFlowgraph(Usrp& usrp, phy::ReceiverSettings receiver, const protocol::SigningKey& key,
                  const protocol::Entropy& entropy);

    void start() override { graph_->start(); }
    void stop() override { graph_->stop(); }
    bool await_input(const air::Traffic& traffic, std::chrono::seconds patience) override {
        return block_->await_input(traffic.samples_delivered, traffic.reports_delivered, patience);
    }
    std::uint64_t bursts_sent() const override { return block_->bursts_sent(); }
    site::RadioState take_state() override;

    /// Tasks and decisions go straight to the node in this block.
    gr::securend::node_block& block() { return *block_; }

    void configure(const protocol::NodeSettings& settings);
    /// Retunes the radio, and gives the node and its receiver the calibration for that carrier.
    void tune(const protocol::Hop& hop, double elapsed_s);
    StationStatus status();

    /// Looks at the radio's health, and lets the node act on the time that has passed. While a
    /// beacon is pending, the node does not give up on it.
    void poll(double elapsed_s, bool beacon_pending);

    /// Call it with the stream stopped, once the clocks have been set.
    void clock_was_set(double elapsed_s);

private:
    Usrp& usrp_;
    RadioWatch watch_;
    /// A group round ends in more decisions than an agent's message holds, so they leave in parts.
    std::deque<protocol::Decision> decisions_;
    gr::top_block_sptr graph_;
    gr::securend::node_block::sptr block_;
    gr::securend::frame_decoder::sptr decoder_;
};

}  // namespace securend::controller
