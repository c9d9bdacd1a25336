// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"
#include "blocks/messages.h"
#include "blocks/receiver_blocks.h"
#include "blocks/symbol.h"
#include "phy/decoder.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::securend {
namespace {

namespace phy = ::securend::phy;

class frame_decoder_impl : public frame_decoder {
public:
    explicit frame_decoder_impl(const phy::ReceiverSettings& settings)
        : gr::block("frame_decoder", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_decoder(settings) {
        register_drained_input(*this, symbol("bursts"),
                               [this](const pmt::pmt_t& message) { handle(message); });
    }

    void expect(std::span<const ::securend::FrequencyResponse> responses) {
        const std::scoped_lock lock(d_mutex);
        d_decoder.expect(responses);
    }

private:
    std::optional<::securend::Reception> decode(phy::Burst burst) {
        const std::scoped_lock lock(d_mutex);
        return d_decoder.decode(std::move(burst));
    }

    void handle(const pmt::pmt_t& message) {
        if (auto progress = messages::as_progress(message)) {
            progress->frames_decoded = d_decoder.frames_decoded();
            progress->frames_untimed = d_decoder.frames_untimed();
            progress->frames_clipped = d_decoder.frames_clipped();
            d_output.publish(d_progress_writer.to_pdu(*progress));
        } else if (auto burst = messages::as_burst(message)) {
            if (const auto reception = decode(std::move(*burst))) {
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
    /// It guards the responses in d_decoder, which other threads replace.
    std::mutex d_mutex;
    phy::Decoder d_decoder;
    messages::ProgressWriter d_progress_writer;
};

}  // namespace

void expect_responses(frame_decoder& decoder,
                      std::span<const ::securend::FrequencyResponse> responses) {
    dynamic_cast<frame_decoder_impl&>(decoder).expect(responses);
}

frame_decoder::sptr make_frame_decoder(const phy::ReceiverSettings& settings) {
    return gnuradio::make_block_sptr<frame_decoder_impl>(settings);
}

frame_decoder::sptr frame_decoder::make(double sample_rate, std::size_t ranging_chips,
                                        double false_path_probability) {
    return make_frame_decoder({.sample_rate_hz = sample_rate,
                               .waveform = {ranging_chips},
                               .false_path_probability = false_path_probability});
}

}  // namespace gr::securend
