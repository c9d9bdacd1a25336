// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_flow.h"
#include "blocks/messages.h"
#include "blocks/stream_watch.h"
#include "tests/phy/simulation/link.h"

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/toa_detector.h>
#include <gnuradio/top_block.h>
#include <gtest/gtest.h>
#include <uhd/types/time_spec.hpp>

#include <atomic>
#include <cmath>
#include <thread>

namespace gr::securend {
namespace {

using namespace ::securend;
using namespace ::securend::simulation;

constexpr double kRate_hz = 25e6;
const Timestamp kUnixTime(1'800'000'000, 0.75);

/// Keeps every message. Read them once the flowgraph has stopped.
class Collector : public gr::block {
public:
    Collector()
        : gr::block("collector", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)) {
        register_drained_input(*this, pmt::mp("in"), [this](const pmt::pmt_t& message) {
            while (held) {
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
            }
            all.push_back(message);
        });
    }

    template <typename Message>
    std::vector<Message> only(std::optional<Message> (*read)(const pmt::pmt_t&)) const {
        std::vector<Message> found;
        for (const pmt::pmt_t& pdu : all) {
            if (const std::optional<Message> message = read(pdu)) {
                found.push_back(*message);
            }
        }
        return found;
    }

    std::atomic<bool> held = false;
    std::vector<pmt::pmt_t> all;
};

gr::tag_t time_tag(std::uint64_t offset, const pmt::pmt_t& value) {
    gr::tag_t tag;
    tag.offset = offset;
    tag.key = pmt::mp("rx_time");
    tag.value = value;
    return tag;
}

gr::tag_t time_tag(std::uint64_t offset, Timestamp time) {
    return time_tag(offset, messages::to_time_tuple(time));
}

struct Chain {
    Chain(const Signal& samples, const std::vector<gr::tag_t>& tags, double rate_hz = kRate_hz)
        : detector(toa_detector::make(rate_hz)), decoder(frame_decoder::make(rate_hz)) {
        graph->connect(gr::blocks::vector_source_c::make(samples, false, 1, tags), 0, detector, 0);
        graph->msg_connect(detector, "bursts", decoder, "bursts");
        graph->msg_connect(decoder, "frames", out, "in");
    }

    const Collector& run(int longest_call = 100'000) const {
        graph->run(longest_call);
        return *out;
    }

    gr::top_block_sptr graph = gr::make_top_block("chain");
    toa_detector::sptr detector;
    frame_decoder::sptr decoder;
    std::shared_ptr<Collector> out = gnuradio::make_block_sptr<Collector>();
};

template <typename Condition>
bool eventually(Condition condition) {
    for (int i = 0; i < 60'000 && !condition(); ++i) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return condition();
}

TEST(Messages, ComeBackAsTheyWent) {
    Random random(1);
    const Reception sent{.frame = random_frame(9, random),
                         .time = kUnixTime + 1e-12,
                         .quality = {12.5, 0.25, 0.75},
                         .profile = {{0.5F, 1.0F}, 10.0, 7.0}};
    const auto back = messages::as_reception(messages::to_pdu(sent));
    ASSERT_TRUE(back);
    EXPECT_EQ(back->frame, sent.frame);
    EXPECT_EQ(back->time, sent.time);
    EXPECT_EQ(back->profile, sent.profile);
    EXPECT_EQ(std::tie(back->quality.snr_db, back->quality.time_sigma_ns, back->quality.integrity),
              std::tuple(12.5, 0.25, 0.75));
    EXPECT_TRUE(messages::as_reception(messages::to_pdu(Reception{})));
    EXPECT_FALSE(messages::as_transmission(messages::to_pdu(sent)));

    const Timestamp negative(-3, 0.25);
    EXPECT_EQ(messages::as_gap(messages::to_pdu(StreamGap{negative, kUnixTime}))->expected,
              negative);
    const auto progress = messages::as_progress(messages::to_pdu(StreamProgress{1, {}, 2, 3, 4}));
    EXPECT_EQ(std::tie(progress->samples, progress->frames_detected, progress->frames_decoded,
                       progress->frames_untimed),
              std::tuple(1U, 2U, 3U, 4U));
}

TEST(Messages, AProgressThatSharesPartsWithTheLastIsStillItsOwn) {
    messages::ProgressWriter writer;
    const std::vector<StreamProgress> steps{
        {1, kUnixTime},       {2, kUnixTime + 0.5},    {3, kUnixTime, 1},
        {4, kUnixTime, 1, 1}, {5, kUnixTime, 1, 1, 1}, {6, {-1, 0.5}, 1, 1, 1, kUnixTime}};
    std::vector<pmt::pmt_t> written;
    std::ranges::transform(steps, std::back_inserter(written),
                           [&](const StreamProgress& step) { return writer.to_pdu(step); });
    const auto fields = [](const StreamProgress& of) {
        return std::tuple(of.samples, of.time, of.frames_detected, of.frames_decoded,
                          of.frames_untimed, of.last_stamp);
    };
    for (std::size_t i = 0; i < steps.size(); ++i) {
        EXPECT_TRUE(pmt::is_pdu(written[i]));
        EXPECT_TRUE(fields(messages::as_progress(written[i]).value()) == fields(steps[i])) << i;
    }
}

TEST(Messages, MalformedOnesGiveNothing) {
    const std::vector<pmt::pmt_t> junk{
        pmt::PMT_NIL,
        pmt::PMT_T,
        pmt::mp("text"),
        pmt::from_long(-1),
        pmt::cons(pmt::mp("a"), pmt::mp("b")),
        pmt::cons(pmt::list2(pmt::mp("a"), pmt::mp("b")), pmt::PMT_NIL),
        pmt::make_u8vector(kMaxPayloadBytes + 1, 0),
        pmt::make_tuple(pmt::from_uint64(1), pmt::from_double(NAN)),
        pmt::make_tuple(pmt::from_uint64(std::uint64_t{1} << 62U), pmt::from_double(0)),
        pmt::make_tuple(pmt::from_double(1), pmt::from_double(0))};
    const pmt::pmt_t good = messages::to_pdu(Transmission{});
    ASSERT_TRUE(messages::as_transmission(good));
    for (const pmt::pmt_t& value : junk) {
        EXPECT_FALSE(messages::as_time(value)) << value;
        EXPECT_FALSE(messages::as_burst(value)) << value;
        EXPECT_FALSE(messages::as_transmission(pmt::cons(pmt::car(good), value))) << value;
        for (const char* key : {"kind", "time", "seed"}) {
            const pmt::pmt_t metadata = pmt::dict_add(pmt::car(good), pmt::mp(key), value);
            EXPECT_FALSE(messages::as_transmission(pmt::cons(metadata, pmt::cdr(good)))) << key;
        }
    }
}

/// The bursts of an encoder, tagged as a radio with no delay would hear them: from the tick that
/// UHD makes of each `tx_time`.
Chain loop_back(const std::vector<Transmission>& transmissions, double rate_hz, double tick_hz) {
    const auto graph = gr::make_top_block("sender");
    const auto encoder = frame_encoder::make(rate_hz, tick_hz);
    const auto sink = gr::blocks::vector_sink_c::make();
    graph->connect(encoder, 0, sink, 0);
    graph->start(1000);
    encoder->_post(pmt::mp("frames"), pmt::mp("not a frame"));
    for (const Transmission& transmission : transmissions) {
        encoder->_post(pmt::mp("frames"), messages::to_pdu(transmission));
    }
    encoder->_post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    graph->wait();

    std::vector<gr::tag_t> tags;
    std::uint64_t end = 0;
    for (const gr::tag_t& tag : sink->tags()) {
        if (pmt::eq(tag.key, pmt::mp("packet_len"))) {
            EXPECT_EQ(tag.offset, end);
            end += pmt::to_long(tag.value);
        } else {
            EXPECT_EQ(tag.key, pmt::mp("tx_time"));
            const Timestamp start = messages::as_time(tag.value).value();
            const long long tick =
                uhd::time_spec_t(start.seconds(), start.fraction_s()).to_ticks(tick_hz);
            EXPECT_EQ(tick % 8, 0);
            const auto time = uhd::time_spec_t::from_ticks(tick, tick_hz);
            tags.push_back(
                time_tag(tag.offset, Timestamp(time.get_full_secs(), time.get_frac_secs())));
        }
    }
    EXPECT_EQ(end, sink->data().size());
    return {sink->data(), tags, rate_hz};
}

TEST(FrameEncoder, TheMarkerLeavesOnTimeFromAnyTickRate) {
    Random random(2);
    for (const auto& [tick_hz, divisor] :
         {std::pair(200e6, 8), {200e6, 1}, {245.76e6, 3}, {30'720'000.37, 1}, {100e6 / 3, 4}}) {
        std::vector<Transmission> sent;
        for (const Timestamp base : {Timestamp(0, 0.01), Timestamp(3, 0.0), kUnixTime}) {
            for (int i = 0; i < 4; ++i) {
                sent.push_back(
                    {random_frame(random.bits() % 200, random), base + random.uniform(0, 1e-4)});
            }
        }
        const double rate_hz = tick_hz / divisor;
        const auto heard = loop_back(sent, rate_hz, tick_hz).run().only(messages::as_reception);
        ASSERT_EQ(heard.size(), sent.size());
        for (std::size_t i = 0; i < sent.size(); ++i) {
            EXPECT_EQ(heard[i].frame, sent[i].frame);
            EXPECT_NEAR((heard[i].time - sent[i].time) * rate_hz, 0, 2e-4) << tick_hz;
        }
    }
}

TEST(FrameEncoder, SleepsUntilAMessageWakesIt) {
    const auto graph = gr::make_top_block("sender");
    const auto encoder = frame_encoder::make(kRate_hz, 200e6);
    const auto sink = gr::blocks::vector_sink_c::make();
    encoder->set_blkd_input_timer_value(600'000);  // So that nothing but the message can wake it.
    graph->connect(encoder, 0, sink, 0);
    graph->start();
    for (std::size_t sent = 1; sent <= 20; ++sent) {
        encoder->_post(pmt::mp("frames"), messages::to_pdu(Transmission{.time = kUnixTime}));
        ASSERT_TRUE(
            eventually([&] { return sink->data().size() == sent * phy::burst_samples({}, 0); }));
    }
    graph->stop();
    graph->wait();
}

TEST(ToaDetector, ProgressFollowsEachFrameAndCountsEverySample) {
    Random random(3);
    const Flight flight = fly({}, random);
    std::optional<Timestamp> first_time;
    for (const int longest_call : {7, 1000, 100'000}) {
        const Chain chain(flight.air, {});
        const Collector& out = chain.run(longest_call);
        std::uint64_t before_frame = 0;
        for (std::size_t i = 0; !messages::as_reception(out.all.at(i)); ++i) {
            before_frame = messages::as_progress(out.all[i]).value().samples;
        }
        EXPECT_LT(before_frame, flight.start_samples + flight.burst.size());

        const Timestamp time = out.only(messages::as_reception).at(0).time;
        EXPECT_NEAR(time - Timestamp(), flight.marker_samples / kRate_hz, 3e-10);
        EXPECT_EQ(time, first_time.value_or(time));
        first_time = time;

        const StreamProgress last = messages::as_progress(out.all.back()).value();
        EXPECT_EQ(last.samples, flight.air.size());
        EXPECT_NEAR(last.time - Timestamp(), flight.air.size() / kRate_hz, 1e-15);
        EXPECT_EQ(std::tie(last.frames_detected, last.frames_decoded, last.frames_untimed),
                  std::tuple(1U, 1U, 0U));
    }
}

TEST(ToaDetector, NoFrameIsTimedAcrossATagThatDisagrees) {
    Random random(4);
    const Flight cut = fly({}, random);
    const Flight whole = fly({}, random);
    Signal samples = cut.air;
    samples.insert(samples.end(), whole.air.begin(), whole.air.end());
    constexpr std::uint64_t kPlace = 4000;
    const Timestamp expected = kUnixTime + kPlace / kRate_hz;

    for (const double step_s : {0.0, 1e-9, -5.0}) {
        const Chain chain(samples, {time_tag(0, kUnixTime), time_tag(kPlace, expected + step_s)});
        const Collector& out = chain.run();
        const auto gaps = out.only(messages::as_gap);
        const auto heard = out.only(messages::as_reception);
        ASSERT_EQ(gaps.size(), step_s == 0 ? 0U : 1U);
        ASSERT_EQ(heard.size(), 2 - gaps.size());
        for (const StreamGap& gap : gaps) {
            EXPECT_NEAR(gap.expected - expected, 0, 1e-15);
            EXPECT_NEAR(gap.resumed - expected, step_s, 1e-15);
        }
        EXPECT_NEAR(heard.back().time - kUnixTime,
                    step_s + (cut.air.size() + whole.marker_samples) / kRate_hz, 3e-10);
    }

    const Chain malformed(cut.air, {time_tag(kPlace, pmt::mp("noon"))});
    EXPECT_EQ(malformed.run().only(messages::as_gap).size(), 1U);
    EXPECT_TRUE(malformed.out->only(messages::as_reception).empty());
}

/// What a node would make of a stream of 30 stamps, 2,500 samples apart. `late_samples` says how
/// far each stamp is ahead of the count from the first.
std::string trouble_with(const std::function<double(int)>& late_samples,
                         double tagged_rate_hz = kRate_hz) {
    constexpr int kStamps = 30;
    constexpr int kSpacing = 2500;
    std::vector<gr::tag_t> tags;
    for (int k = 0; k < kStamps && std::isfinite(late_samples(k)); ++k) {
        const std::uint64_t place = static_cast<std::uint64_t>(k) * kSpacing;
        tags.push_back(
            time_tag(place, kUnixTime + (static_cast<double>(place) + late_samples(k)) / kRate_hz));
        tags.push_back(time_tag(place, pmt::from_double(tagged_rate_hz)));
        tags.back().key = pmt::mp("rx_rate");
    }
    StreamWatch watch(kRate_hz, 10 * kSpacing / kRate_hz);
    const Chain chain(Signal(std::size_t{kStamps} * kSpacing), tags);
    for (const pmt::pmt_t& pdu : chain.run(1000).all) {
        if (const auto gap = messages::as_gap(pdu)) {
            watch.on_gap(*gap, messages::stream_rate_of_gap(pdu));
        } else {
            watch.on_progress(messages::as_progress(pdu).value());
        }
    }
    return std::string(watch.trouble().value_or(Trouble{}).reason);
}

TEST(StreamWatch, NamesAWrongRateAndTagsThatAreSpoiltOrMissing) {
    for (const double share : {200.0 / 201, 1 + 1e-6, 0.5}) {
        const auto late = [&](int k) { return 2500 * k * (1 / share - 1); };
        EXPECT_EQ(trouble_with(late, share * kRate_hz), kWrongSampleRate) << share;
        EXPECT_EQ(trouble_with(late), kBadTimeTags) << share;
    }
    EXPECT_EQ(trouble_with([](int k) { return k % 3 == 0 ? 1 : 0; }), kBadTimeTags);
    EXPECT_EQ(trouble_with([](int k) { return k == 0 ? 0 : NAN; }), kBadTimeTags);
    EXPECT_EQ(trouble_with([](int /*k*/) { return NAN; }), kBadTimeTags);
}

TEST(StreamWatch, LeavesTheRadiosOwnFaultsTheirNames) {
    EXPECT_EQ(trouble_with([](int /*k*/) { return 0; }), "");
    EXPECT_EQ(trouble_with([](int k) { return k < 28 ? 0 : -1e9; }), "");  // The time is set back.
    EXPECT_EQ(trouble_with([](int k) { return 1e6 * (k - k % 2); }), "");  // It keeps overflowing.
    EXPECT_EQ(trouble_with([](int k) { return 1e3 * k * k; }), "");
    EXPECT_EQ(trouble_with([](int k) { return std::min(k, 8); }), "");  // The fault has ended.
    // A resampler that keeps the stamps right does no harm.
    EXPECT_EQ(trouble_with([](int /*k*/) { return 0; }, 2 * kRate_hz), "");
}

constexpr std::size_t kFloodFrames = 400;

/// Starts a flood into a collector that takes nothing, and waits for both queues to fill.
Chain stalled_flood() {
    Random random(5);
    Signal samples;
    for (std::size_t i = 0; i < kFloodFrames; ++i) {
        const Signal burst = phy::Transmitter({}).modulate(random_frame(0, random), 0.0);
        samples.insert(samples.end(), burst.begin(), burst.end());
    }
    Chain chain(samples, {});
    chain.out->held = true;
    chain.graph->start();
    const auto queued = [&] {
        return std::pair(chain.decoder->nmsgs(pmt::mp("bursts")), chain.out->nmsgs(pmt::mp("in")));
    };
    const std::pair<std::size_t, std::size_t> full(128, 128);
    EXPECT_TRUE(eventually([&] { return queued() >= full && queued().second >= full.second; }));
    // Time for a queue without a limit to grow. A starved block may yet have one place to fill.
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    EXPECT_TRUE(eventually([&] { return queued() == full; })) << ::testing::PrintToString(queued());
    return chain;
}

TEST(Flood, QueuesStayShortAndNothingIsDropped) {
    const Chain chain = stalled_flood();
    chain.out->held = false;
    chain.graph->wait();
    EXPECT_EQ(chain.out->only(messages::as_reception).size(), kFloodFrames);
}

TEST(Flood, AStalledFlowgraphCanBeStopped) {
    const Chain chain = stalled_flood();
    chain.graph->stop();
    chain.out->held = false;
    chain.graph->wait();
    EXPECT_LT(chain.out->only(messages::as_reception).size(), kFloodFrames);
}

}  // namespace
}  // namespace gr::securend
