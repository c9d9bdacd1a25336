// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"
#include "blocks/messages.h"
#include "phy/detector.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/toa_detector.h>

#include <algorithm>

namespace gr::securend {
namespace {

namespace phy = ::securend::phy;
using ::securend::Timestamp;

/// A tag this close to the running count only repeats it, as after a retune.
constexpr double kSameTime_s = 1e-11;

class toa_detector_impl : public toa_detector {
public:
    explicit toa_detector_impl(const phy::ReceiverSettings& settings)
        : gr::sync_block("toa_detector", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_detector(settings) {
        message_port_register_out(d_port);
    }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override {
        const phy::SampleSpan samples(static_cast<const gr_complex*>(inputs[0]), count);
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, d_time_key);
        std::ranges::stable_sort(tags, {}, &gr::tag_t::offset);
        std::size_t done = 0;
        for (const gr::tag_t& tag : tags) {
            const std::size_t place = tag.offset - nitems_read(0);
            search(samples.subspan(done, place - done));
            done = place;
            retime(tag.value);
        }
        search(samples.subspan(done));
        publish(::securend::StreamProgress{.samples = d_samples,
                                           .time = d_detector.next_sample_time(),
                                           .frames_detected = d_detector.detections(),
                                           .last_stamp = d_last_stamp});
        return count;
    }

private:
    template <typename Message>
    void publish(const Message& message) {
        publish_when_room(*this, d_port, messages::to_pdu(message));
    }

    void search(phy::SampleSpan samples) {
        d_detector.push(samples, [this](const phy::Burst& burst) { publish(burst); });
        d_samples += samples.size();
    }

    void retime(const pmt::pmt_t& tag_value) {
        const Timestamp expected = d_detector.next_sample_time();
        const std::optional<Timestamp> stamped = messages::as_time(tag_value);
        d_last_stamp = stamped.value_or(d_last_stamp);
        if (!stamped) {
            d_logger->error("an rx_time tag is not a (seconds, fraction) tuple; taken as a gap");
        } else if (d_samples == 0) {
            d_detector.restart(*stamped);
            return;
        } else if (std::abs(*stamped - expected) < kSameTime_s) {
            return;
        }
        d_detector.restart(stamped.value_or(expected));
        publish(::securend::StreamGap{expected, stamped.value_or(expected)});
    }

    const pmt::pmt_t d_port = pmt::mp("bursts");
    const pmt::pmt_t d_time_key = pmt::mp("rx_time");
    phy::Detector d_detector;
    std::uint64_t d_samples = 0;
    Timestamp d_last_stamp;
};

}  // namespace

toa_detector::sptr toa_detector::make(double sample_rate, std::size_t ranging_chips,
                                      double false_alarm_probability) {
    return gnuradio::make_block_sptr<toa_detector_impl>(
        phy::ReceiverSettings{.sample_rate_hz = sample_rate,
                              .waveform = {ranging_chips},
                              .false_alarm_probability = false_alarm_probability});
}

}  // namespace gr::securend
