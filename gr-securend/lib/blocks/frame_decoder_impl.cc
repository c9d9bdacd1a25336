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
    }

private:
    void handle(const pmt::pmt_t& message) {
        if (auto progress = messages::as_progress(message)) {
            progress->frames_decoded = d_decoder.frames_decoded();
            progress->frames_untimed = d_decoder.frames_untimed();
            d_output.publish(d_progress_writer.to_pdu(*progress));
        } else if (auto burst = messages::as_burst(message)) {
            if (const auto reception = d_decoder.decode(std::move(*burst))) {
                d_output.publish(messages::to_pdu(*reception));
            }
        } else if (messages::as_gap(message)) {
            d_decoder.restart();
            d_output.publish(message);
        } else {
            d_logger->error("ignored a message that is not from toa_detector");
        }
    }

    LimitedOutput d_output{*this, d_message_subscribers, "frames"};
    phy::Decoder d_decoder;
    messages::ProgressWriter d_progress_writer;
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
