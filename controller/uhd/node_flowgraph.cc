// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/node_flowgraph.h"

#include <gnuradio/securend/frame_encoder.h>

namespace securend::controller {

using protocol::Node;

NodeFlowgraph::NodeFlowgraph(Usrp& usrp, phy::ReceiverSettings receiver,
                             const protocol::SigningKey& key, const protocol::Entropy& entropy)
    : usrp_(usrp),
      watch_(usrp),
      graph_(gr::make_top_block(usrp.name())),
      block_(gnuradio::make_block_sptr<gr::securend::node_block>(
          Node({.name = usrp.name()}, key, entropy))) {
    receiver.sample_rate_hz = usrp.setting().sample_rate_hz;
    const auto detector = gr::securend::make_toa_detector(receiver);
    decoder_ = gr::securend::make_frame_decoder(receiver);
    const auto encoder = gr::securend::frame_encoder::make(
        receiver.sample_rate_hz, usrp.setting().master_clock_hz, receiver.waveform.ranging_chips);

    usrp.connect_source(*graph_, detector);
    graph_->msg_connect(detector, "bursts", decoder_, "bursts");
    graph_->msg_connect(decoder_, "frames", block_, "frames");
    graph_->msg_connect(block_, "frames", encoder, "frames");
    graph_->connect(encoder, 0, usrp.sink(), 0);
    usrp.connect_reports(*graph_, block_, "async_msgs");
    graph_->msg_connect(block_, "command", usrp.source(), "command");
}

site::RadioState NodeFlowgraph::take_state() {
    constexpr std::size_t kMostDecisions = 4;
    site::RadioState state;
    block_->with_node([&](Node& node) {
        state.output = node.take_output();
        std::vector<protocol::Decision>& handed = state.output->decisions;
        std::ranges::move(std::exchange(handed, {}), std::back_inserter(decisions_));
        for (; !decisions_.empty() && handed.size() < kMostDecisions; decisions_.pop_front()) {
            handed.push_back(std::move(decisions_.front()));
        }
        state.node = watch_.state(node.idle() && decisions_.empty());
    });
    if (const protocol::NodeOutput& output = *state.output;
        output.events.empty() && output.decisions.empty() && output.faults.empty() &&
        output.echoes.empty()) {
        state.output.reset();
    }
    state.bursts_sent = block_->bursts_sent();
    return state;
}

void NodeFlowgraph::configure(const protocol::NodeSettings& settings) {
    watch_.configure(settings.policy);
    decisions_.clear();
    gr::securend::expect_responses(*decoder_, settings.responses);
    block_->with_node([&](Node& node) { node.configure(settings); });
}

void NodeFlowgraph::tune(const protocol::Hop& hop, double elapsed_s) {
    try {
        usrp_.tune(hop.center_freq_hz);
        watch_.radio_was_tuned(elapsed_s);
    } catch (const RadioError&) {
        block_->with_node([](Node& node) { node.on_fault(protocol::reason::kRadioSilent); });
    }
    gr::securend::expect_responses(*decoder_, hop.responses);
    block_->with_node([&](Node& node) { node.tune(hop); });
}

StationStatus NodeFlowgraph::status() {
    const StreamProgress progress = block_->progress();
    StationStatus status{.name = graph_->name(),
                         .frames_detected = progress.frames_detected,
                         .frames_decoded = progress.frames_decoded,
                         .frames_untimed = progress.frames_untimed,
                         .samples = progress.samples,
                         .frames_clipped = progress.frames_clipped};
    block_->with_node([&](const Node& node) {
        status.counters = node.counters();
        status.neighbors = node.neighbors();
    });
    status.trouble = watch_.trouble();
    return status;
}

void NodeFlowgraph::poll(double elapsed_s, bool beacon_pending) {
    watch_.watch_radio(elapsed_s, block_->progress().samples);
    block_->with_node([&](Node& node) {
        watch_.note(node.counters());
        if (const auto lasting = watch_.trouble()) {
            node.on_fault(*lasting);
        }
        if (beacon_pending) {
            node.keep_waiting();
        }
    });
    block_->poll();
}

void NodeFlowgraph::clock_was_set(double elapsed_s) {
    block_->with_node([&](const Node& node) { watch_.note(node.counters()); });
    const std::uint64_t samples = block_->progress().samples;
    watch_.clock_was_set(elapsed_s, samples);
    if (samples > 0) {
        block_->expect_restart();
    }
}

}  // namespace securend::controller
