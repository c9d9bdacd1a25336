// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"
#include "blocks/receiver_blocks.h"
#include "blocks/stamped_stream.h"
#include "phy/detector.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/toa_detector.h>

#include <algorithm>

namespace gr::securend {
namespace {

namespace phy = ::securend::phy;
using ::securend::Timestamp;

class toa_detector_impl : public toa_detector {
public:
    explicit toa_detector_impl(const phy::ReceiverSettings& settings)
        : gr::sync_block("toa_detector", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_detector(settings),
          d_rate_check(settings.sample_rate_hz) {}

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override {
        const phy::SampleSpan samples(static_cast<const gr_complex*>(inputs[0]), count);
        std::vector<gr::tag_t> stamps;
        get_tags_in_window(stamps, 0, 0, count);
        d_rate_check.keep_stamps(stamps, d_logger);
        split_at_stamps(
            samples, nitems_read(0), stamps, [this](phy::SampleSpan part) { search(part); },
            [this](const std::optional<Timestamp>& stamp) { retime(stamp); });
        d_output.publish(d_progress_writer.to_pdu({.samples = d_samples,
                                                   .time = d_detector.next_sample_time(),
                                                   .frames_detected = d_detector.detections(),
                                                   .last_stamp = d_last_stamp}));
        return count;
    }

private:
    void search(phy::SampleSpan samples) {
        d_detector.push(samples, [this](const phy::Burst& burst) {
            d_output.publish(messages::to_pdu(burst));
        });
        d_samples += samples.size();
    }

    void retime(const std::optional<Timestamp>& stamped) {
        const Timestamp expected = d_detector.next_sample_time();
        d_last_stamp = stamped.value_or(d_last_stamp);
        if (!stamped) {
            d_logger->error("an rx_time tag is not a (seconds, fraction) tuple; taken as a gap");
        } else if (d_samples == 0) {
            d_detector.restart(*stamped);
            return;
        } else if (is_same_time(*stamped, expected)) {
            return;
        }
        d_detector.restart(stamped.value_or(expected));
        d_output.publish(
            messages::to_pdu(::securend::StreamGap{expected, stamped.value_or(expected)},
                             d_rate_check.other_rate_hz()));
    }

    LimitedOutput d_output{*this, d_message_subscribers, "bursts"};
    phy::Detector d_detector;
    RateCheck d_rate_check;
    messages::ProgressWriter d_progress_writer;
    std::uint64_t d_samples = 0;
    Timestamp d_last_stamp;
};

}  // namespace

toa_detector::sptr make_toa_detector(const phy::ReceiverSettings& settings) {
    return gnuradio::make_block_sptr<toa_detector_impl>(settings);
}

toa_detector::sptr toa_detector::make(double sample_rate, std::size_t ranging_chips,
                                      double false_alarm_probability) {
    return make_toa_detector({.sample_rate_hz = sample_rate,
                              .waveform = {ranging_chips},
                              .false_alarm_probability = false_alarm_probability});
}

}  // namespace gr::securend
