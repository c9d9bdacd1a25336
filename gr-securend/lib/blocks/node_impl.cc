// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"
#include "blocks/node_block.h"
#include "blocks/node_setup.h"
#include "protocol/autopilot.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/toa_detector.h>

namespace gr::securend {
namespace {

using ::securend::protocol::Autopilot;
using ::securend::protocol::Decision;
using ::securend::protocol::Entropy;
using ::securend::protocol::Node;

/// Owns a node_block as the controller would. Each message on "frames" is a tick of its clock, so
/// it keeps the radio's time however slowly a virtual air runs.
class autopilot_block : public gr::block {
public:
    autopilot_block(node_block::sptr piloted, Autopilot autopilot)
        : gr::block("node", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_node(std::move(piloted)),
          d_autopilot(std::move(autopilot)) {
        message_port_register_in(pmt::mp("frames"));
        set_msg_handler(pmt::mp("frames"), [this](const pmt::pmt_t& /*message*/) { step(); });
        message_port_register_out(d_port);
    }

    void set_reference_locked(bool locked) {
        d_node->with_node([&](Node& state) { d_autopilot.on_reference(state, locked); });
    }

private:
    void step() {
        const ::securend::StreamProgress progress = d_node->progress();
        if (progress.samples == 0) {
            return;
        }
        d_node->poll();
        d_node->with_node([&](Node& state) {
            const bool was_lost = d_autopilot.clock_lost();
            for (const Decision& decision : d_autopilot.step(state, progress.time)) {
                message_port_pub(d_port, messages::to_pdu(decision));
            }
            if (d_autopilot.clock_lost() && !was_lost) {
                d_logger->error("the radio of " + state.settings().name +
                                " lost samples, its time or its lock, so its beacons have stopped; "
                                "start the flowgraph anew to set the clocks");
            }
        });
    }

    const pmt::pmt_t d_port = pmt::mp("decisions");
    const node_block::sptr d_node;
    /// Guarded by the node's lock.
    Autopilot d_autopilot;
};

class node_impl : public node {
public:
    node_impl(const node_settings& given, const NodeSetup& setup)
        : gr::hier_block2("node", io_signature::make(1, 1, sizeof(gr_complex)),
                          io_signature::make(1, 1, sizeof(gr_complex))),
          d_throw_away_keys(setup.throw_away_keys) {
        const auto detector = toa_detector::make(given.sample_rate, given.ranging_chips);
        const auto decoder = frame_decoder::make(given.sample_rate, given.ranging_chips);
        const auto encoder =
            frame_encoder::make(given.sample_rate, given.tick_rate, given.ranging_chips);
        const auto protocol =
            gnuradio::make_block_sptr<node_block>(Node(setup.settings, setup.key, Entropy()));
        d_pilot = gnuradio::make_block_sptr<autopilot_block>(
            protocol, Autopilot(given.peers, given.interval_s, Entropy()));

        message_port_register_hier_in(pmt::mp("async_msgs"));
        message_port_register_hier_out(pmt::mp("command"));
        message_port_register_hier_out(pmt::mp("decisions"));
        connect(self(), 0, detector, 0);
        msg_connect(detector, "bursts", decoder, "bursts");
        msg_connect(decoder, "frames", protocol, "frames");
        msg_connect(decoder, "frames", d_pilot, "frames");
        msg_connect(protocol, "frames", encoder, "frames");
        connect(encoder, 0, self(), 0);
        msg_connect(self(), "async_msgs", protocol, "async_msgs");
        msg_connect(protocol, "command", self(), "command");
        msg_connect(d_pilot, "decisions", self(), "decisions");
    }

    void set_reference_locked(bool locked) override { d_pilot->set_reference_locked(locked); }

private:
    std::shared_ptr<const void> d_throw_away_keys;
    std::shared_ptr<autopilot_block> d_pilot;
};

}  // namespace

node::sptr node::make(const node_settings& settings) {
    return gnuradio::make_block_sptr<node_impl>(settings, set_up_node(settings));
}

}  // namespace gr::securend
