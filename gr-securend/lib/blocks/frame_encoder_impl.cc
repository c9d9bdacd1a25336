// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/connected_usrp.h"
#include "blocks/message_flow.h"
#include "blocks/messages.h"
#include "blocks/radio_limits.h"
#include "blocks/symbol.h"
#include "phy/transmitter.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/frame_encoder.h>

#include <algorithm>
#include <deque>

namespace gr::securend {
namespace {

namespace phy = ::securend::phy;

class frame_encoder_impl : public frame_encoder {
public:
    frame_encoder_impl(double sample_rate, double tick_rate, phy::WaveformSettings waveform)
        : gr::sync_block("frame_encoder", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_sample_rate(sample_rate),
          d_given_tick_rate(tick_rate),
          d_transmitter(waveform) {
        ::securend::validate_transmitter(waveform, sample_rate, tick_rate);
        // A burst must reach the sink in one piece, or a busy host could starve it midway.
        set_min_output_buffer(
            0, 4 * static_cast<long>(phy::burst_samples(waveform, ::securend::kMaxPayloadBytes)));
        register_drained_input(*this, symbol("frames"),
                               [this](const pmt::pmt_t& message) { enqueue(message); });
    }

    bool start() override {
        d_tick_rate.reset();
        return true;
    }

    // When a source returns 0, the scheduler sleeps until its next message.
    int work(int room, gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override {
        if (d_unsent.empty()) {
            if (d_waiting.empty()) {
                return 0;
            }
            begin_burst(d_waiting.front());
            d_waiting.pop_front();
        }
        const std::size_t count = std::min<std::size_t>(room, d_unsent.size());
        std::ranges::copy(d_unsent.first(count), static_cast<gr_complex*>(outputs[0]));
        d_unsent = d_unsent.subspan(count);
        return static_cast<int>(count);
    }

private:
    void enqueue(const pmt::pmt_t& message) {
        if (auto transmission = messages::as_transmission(message)) {
            d_waiting.push_back(std::move(*transmission));
        } else {
            d_logger->error(
                "ignored a message: a transmission needs its kind, a time, a seed of 16 bytes and "
                "a payload of at most 224");
        }
    }

    void begin_burst(const ::securend::Transmission& transmission) {
        // A B2xx may choose its master clock as late as when its streams start.
        if (!d_tick_rate) {
            d_tick_rate = master_clock_hz(*this, StreamEnd::sink).value_or(d_given_tick_rate);
        }
        const phy::Launch launch =
            d_transmitter.launch(transmission.time, d_sample_rate, *d_tick_rate);
        d_burst = d_transmitter.modulate(transmission.frame, launch.delay_samples);
        d_unsent = d_burst;
        add_item_tag(0, nitems_written(0), d_time_key, messages::to_time_tuple(launch.start));
        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(std::ssize(d_burst)));
    }

    const pmt::pmt_t d_time_key = symbol("tx_time");
    const pmt::pmt_t d_length_key = symbol("packet_len");
    const double d_sample_rate;
    const double d_given_tick_rate;
    std::optional<double> d_tick_rate;
    const phy::Transmitter d_transmitter;
    std::deque<::securend::Transmission> d_waiting;
    phy::Samples d_burst;
    phy::SampleSpan d_unsent;
};

}  // namespace

frame_encoder::sptr frame_encoder::make(double sample_rate, double tick_rate,
                                        std::size_t ranging_chips) {
    return gnuradio::make_block_sptr<frame_encoder_impl>(sample_rate, tick_rate,
                                                         phy::WaveformSettings{ranging_chips});
}

}  // namespace gr::securend
