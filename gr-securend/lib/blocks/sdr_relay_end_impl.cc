// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_limits.h"
#include "blocks/relay_end.h"
#include "blocks/symbol.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/pdu/pdu_to_tagged_stream.h>
#include <gnuradio/securend/sdr_relay_end.h>

namespace gr::securend {
namespace {

class sdr_relay_end_impl : public sdr_relay_end {
public:
    sdr_relay_end_impl(const relay_end::sptr& end, std::size_t longest_burst_samples)
        : gr::hier_block2("sdr_relay_end", io_signature::make(1, 1, sizeof(gr_complex)),
                          io_signature::make(1, 1, sizeof(gr_complex))) {
        const auto to_stream = pdu::pdu_to_tagged_stream::make(types::complex_t, "packet_len");
        // That block writes a burst only when the whole of it fits.
        to_stream->set_min_output_buffer(0, 4 * static_cast<long>(longest_burst_samples));

        message_port_register_hier_in(symbol("carry"));
        message_port_register_hier_out(symbol("heard"));
        connect(self(), 0, end, 0);
        msg_connect(end, "heard", self(), "heard");
        msg_connect(self(), "carry", end, "carry");
        msg_connect(end, "bursts", to_stream, "pdus");
        connect(to_stream, 0, self(), 0);
    }
};

}  // namespace

sdr_relay_end::sptr sdr_relay_end::make(double sample_rate, double tick_rate, double delay_ms,
                                        std::size_t ranging_chips) {
    const ::securend::phy::WaveformSettings waveform{ranging_chips};
    ::securend::validate_transmitter(waveform, sample_rate, tick_rate);
    // The reports of group rounds are longer than other frames, and are carried if there is time.
    const std::size_t with_reports = ::securend::longest_relayed_samples(waveform, true);
    const std::size_t longest = delay_ms >= 1e3 * static_cast<double>(with_reports) / sample_rate
                                    ? with_reports
                                    : ::securend::longest_relayed_samples(waveform, false);
    // A burst is sent on only after the whole of it was heard.
    ::securend::require_within("delay_ms", delay_ms,
                               1e3 * static_cast<double>(longest) / sample_rate, 1e4);

    const auto end = gnuradio::make_block_sptr<relay_end>(sample_rate, tick_rate, longest);
    end->set_carrying(true, delay_ms * 1e-3);
    return gnuradio::make_block_sptr<sdr_relay_end_impl>(end, longest);
}

}  // namespace gr::securend
