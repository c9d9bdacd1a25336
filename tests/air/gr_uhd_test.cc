// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/paced_air.h"
#include "tests/air/private_airs.h"
#include "tests/air/probe.h"

#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <gnuradio/uhd/usrp_sink.h>
#include <gnuradio/uhd/usrp_source.h>
#include <gtest/gtest.h>

#include <thread>

namespace securend::air::test {
namespace {

gr::tag_t tag(std::uint64_t offset, const std::string& key, const pmt::pmt_t& value) {
    gr::tag_t made;
    made.offset = offset;
    made.key = pmt::intern(key);
    made.value = value;
    return made;
}

/// Bob moves 10 m between two bursts that pass through gr-uhd's own blocks.
TEST(StockBlocks, CarryTimedBurstsInLockStep) {
    constexpr std::int64_t kStart_s = 1'800'000'000;
    const auto air = PacedAir::create(quiet_pair(30));
    const uhd::stream_args_t format("fc32");
    const auto sink = gr::uhd::usrp_sink::make(air->device_args("alice"), format, "packet_len");
    const auto source = gr::uhd::usrp_source::make(air->device_args("bob"), format, false);
    for (gr::uhd::usrp_block* radio :
         std::array<gr::uhd::usrp_block*, 2>{sink.get(), source.get()}) {
        radio->set_samp_rate(kRate_hz);
        radio->set_center_freq(kCarrier_hz);
        radio->set_clock_source("external");
        radio->set_time_source("external");
        radio->set_time_next_pps({kStart_s, 0.0});
    }
    air->advance(1.0);

    const std::array<DeviceTime, 2> sent{{{kStart_s, 0.0005}, {kStart_s, 0.0015}}};
    const Samples burst = probe();
    Samples samples;
    std::vector<gr::tag_t> tags;
    for (const DeviceTime time : sent) {
        tags.push_back(tag(samples.size(), "packet_len", pmt::from_long(std::ssize(burst))));
        tags.push_back(
            tag(samples.size(), "tx_time",
                pmt::make_tuple(pmt::from_uint64(kStart_s), pmt::from_double(time.fraction_s))));
        samples.insert(samples.end(), burst.begin(), burst.end());
    }
    const auto capture = gr::blocks::vector_sink_c::make();
    const auto graph = gr::make_top_block("ranging");
    graph->connect(gr::blocks::vector_source_c::make(samples, false, 1, tags), 0, sink, 0);
    graph->connect(source, 0, capture, 0);
    graph->start();
    air->await_bursts("alice", 2);
    source->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
    air->advance(1e-3);
    air->update(quiet_pair(40));
    air->advance(1e-3);
    // The sink stops when its input ends, and its empty end of burst is acknowledged too.
    EXPECT_GE(air->traffic("alice").reports_delivered, 2);
    while (capture->data().size() < air->traffic("bob").samples_delivered) {
        std::this_thread::yield();
    }
    air->release();
    graph->stop();
    graph->wait();

    const Samples heard = capture->data();
    ASSERT_EQ(heard.size(), 50'000);
    const gr::tag_t stamp = capture->tags().at(0);
    ASSERT_EQ(stamp.key, pmt::intern("rx_time"));
    const DeviceTime start{
        static_cast<std::int64_t>(pmt::to_uint64(pmt::tuple_ref(stamp.value, 0))),
        pmt::to_double(pmt::tuple_ref(stamp.value, 1))};
    EXPECT_NEAR(probe_delay_ns(sent[1], later(start, 1e-3), SampleSpan(heard).subspan(25'000)) -
                    probe_delay_ns(sent[0], start, heard),
                10 * kNanosecondsPerMetre, 0.002);
}

/// A hang or an abort is the failure here.
TEST(StockBlocks, StartAndStopWhateverBecomesOfTheAir) {
    enum class Fate { stays, detaches, ends, ends_before_the_start };
    const PrivateAirs airs;
    for (const Fate fate : {Fate::stays, Fate::detaches, Fate::ends, Fate::ends_before_the_start}) {
        auto air = PacedAir::create(quiet_pair());
        const std::string args = device_args(air->share("bob"));
        const uhd::stream_args_t format("fc32");
        const auto graph = gr::make_top_block("attached");
        const auto source = gr::uhd::usrp_source::make(args, format, false);
        graph->connect(source, 0, gr::blocks::null_sink::make(sizeof(gr_complex)), 0);
        graph->connect(gr::blocks::null_source::make(sizeof(gr_complex)), 0,
                       gr::uhd::usrp_sink::make(args, format), 0);
        if (fate == Fate::ends_before_the_start) {
            air.reset();
        }
        graph->start();
        source->issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
        if (air) {
            air->advance(10e-3);
            EXPECT_EQ(air->traffic("bob").samples_delivered, 10'000);
        }
        if (fate == Fate::detaches) {
            air->detach("bob");
        } else if (fate == Fate::ends) {
            air.reset();
        }
        graph->stop();
        graph->wait();
        if (fate != Fate::stays) {
            EXPECT_THROW(source->get_time_now(), uhd::io_error);
        }
    }
}

}  // namespace
}  // namespace securend::air::test
