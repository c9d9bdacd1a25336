// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/autopilot_block.h"
#include "blocks/node_setup.h"
#include "blocks/symbol.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/toa_detector.h>

namespace gr::securend {
namespace {

using ::securend::protocol::Autopilot;
using ::securend::protocol::Entropy;
using ::securend::protocol::Node;

class node_impl : public node {
public:
    node_impl(const node_settings& given, const NodeSetup& setup)
        : gr::hier_block2("node", io_signature::make(1, 1, sizeof(gr_complex)),
                          io_signature::make(1, 1, sizeof(gr_complex))),
          d_throw_away_keys(setup.throw_away_keys) {
        const auto detector = toa_detector::make(
            given.sample_rate, given.ranging_chips,
            setup.calibration_file ? setup.calibration_file->false_alarm_probability()
                                   : kDefaultFalseAlarmProbability);
        const auto decoder = frame_decoder::make(given.sample_rate, given.ranging_chips);
        const auto encoder =
            frame_encoder::make(given.sample_rate, given.tick_rate, given.ranging_chips);
        const auto protocol =
            gnuradio::make_block_sptr<node_block>(Node(setup.settings, setup.key, Entropy()));
        d_pilot = gnuradio::make_block_sptr<autopilot_block>(
            protocol, Autopilot(given.peers, given.interval_s, Entropy()), setup.settings,
            given.sample_rate);
        if (setup.calibration_file) {
            d_pilot->follow_calibration(setup.calibration_file, detector, decoder);
        }

        message_port_register_hier_in(symbol("async_msgs"));
        message_port_register_hier_out(symbol("command"));
        message_port_register_hier_out(symbol("decisions"));
        connect(self(), 0, detector, 0);
        msg_connect(detector, "bursts", decoder, "bursts");
        msg_connect(decoder, "frames", protocol, "frames");
        msg_connect(decoder, "frames", d_pilot, "frames");
        msg_connect(protocol, "frames", encoder, "frames");
        connect(encoder, 0, self(), 0);
        msg_connect(self(), "async_msgs", protocol, "async_msgs");
        msg_connect(protocol, "command", self(), "command");
        msg_connect(d_pilot, "command", self(), "command");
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
