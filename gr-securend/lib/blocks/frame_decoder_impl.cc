// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"
#include "blocks/messages.h"
#include "phy/decoder.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/frame_decoder.h>

namespace gr::securend {
namespace {

namespace phy = ::securend::phy;

class frame_decoder_impl : public frame_decoder {
public:
    explicit frame_decoder_impl(const phy::ReceiverSettings& settings)
        : gr::block("frame_decoder", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_decoder(settings) {
        register_drained_input(*this, pmt::mp("bursts"),
                               [this](const pmt::pmt_t& message) { handle(message); });
        message_port_register_out(d_port);
    }

private:
    void handle(const pmt::pmt_t& message) {
        if (auto progress = messages::as_progress(message)) {
            progress->frames_decoded = d_decoder.frames_decoded();
            progress->frames_untimed = d_decoder.frames_untimed();
            publish_when_room(*this, d_port, messages::to_pdu(*progress));
        } else if (auto burst = messages::as_burst(message)) {
            if (const auto reception = d_decoder.decode(std::move(*burst))) {
                publish_when_room(*this, d_port, messages::to_pdu(*reception));
            }
        } else if (messages::as_gap(message)) {
            d_decoder.restart();
            publish_when_room(*this, d_port, message);
        } else {
            d_logger->error("ignored a message that is not from toa_detector");
        }
    }

    const pmt::pmt_t d_port = pmt::mp("frames");
    phy::Decoder d_decoder;
};

}  // namespace

frame_decoder::sptr frame_decoder::make(double sample_rate, std::size_t ranging_chips,
                                        double false_path_probability) {
    return gnuradio::make_block_sptr<frame_decoder_impl>(
        phy::ReceiverSettings{.sample_rate_hz = sample_rate,
                              .waveform = {ranging_chips},
                              .false_path_probability = false_path_probability});
}

}  // namespace gr::securend
