// SPDX-License-Identifier: GPL-3.0-or-later
// A whole node's flowgraph between a stand-in source and sink, so that no radio's cost is counted.
#include "bench/bench.h"
#include "blocks/node_block.h"
#include "phy/transmitter.h"
#include "tests/phy/simulation/channel.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/frame_encoder.h>
#include <gnuradio/securend/toa_detector.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <ctime>
#include <semaphore>

namespace securend::bench {
namespace {

using namespace simulation;
using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr std::chrono::seconds kPatience{60};

/// Hands on the samples that it is given, as they come.
class Feeder : public gr::sync_block {
public:
    Feeder()
        : gr::sync_block("feeder", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))) {
        set_min_output_buffer(0, 1L << 17);
    }

    /// Returns once all have been taken, with the count of samples so far.
    std::uint64_t feed(SignalSpan samples) {
        std::unique_lock lock(d_mutex);
        d_left = samples;
        d_changed.notify_all();
        d_changed.wait(lock, [this] { return d_left.empty(); });
        return d_fed += samples.size();
    }

    int work(int room, gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override {
        std::unique_lock lock(d_mutex);
        while (!d_changed.wait_for(lock, std::chrono::milliseconds(50),
                                   [this] { return !d_left.empty(); })) {
            boost::this_thread::interruption_point();
        }
        const std::size_t count = std::min<std::size_t>(room, d_left.size());
        std::ranges::copy(d_left.first(count), static_cast<gr_complex*>(outputs[0]));
        d_left = d_left.subspan(count);
        if (d_left.empty()) {
            d_changed.notify_all();
        }
        return static_cast<int>(count);
    }

private:
    std::mutex d_mutex;
    std::condition_variable d_changed;
    SignalSpan d_left;
    std::uint64_t d_fed = 0;
};

/// Notes when each whole reply has come.
class Catcher : public gr::sync_block {
public:
    explicit Catcher(std::size_t reply_samples)
        : gr::sync_block("catcher", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_reply_samples(reply_samples) {}

    Clock::time_point await_reply() {
        if (!d_replies.try_acquire_for(kPatience)) {
            throw std::runtime_error("the node did not answer a challenge");
        }
        return d_came;
    }

    int work(int count, gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& /*outputs*/) override {
        if ((nitems_read(0) + count) % d_reply_samples == 0) {
            d_came = Clock::now();
            d_replies.release();
        }
        return count;
    }

private:
    std::size_t d_reply_samples;
    Clock::time_point d_came;
    std::binary_semaphore d_replies{0};
};

class NodeUnderTest {
public:
    NodeUnderTest() {
        using namespace gr::securend;
        const auto detector = toa_detector::make(kRate_hz);
        const auto decoder = frame_decoder::make(kRate_hz);
        const auto encoder = frame_encoder::make(kRate_hz, 200e6);
        graph_->connect(feeder_, 0, detector, 0);
        graph_->msg_connect(detector, "bursts", decoder, "bursts");
        graph_->msg_connect(decoder, "frames", node_, "frames");
        graph_->msg_connect(node_, "frames", encoder, "frames");
        graph_->connect(encoder, 0, catcher_, 0);
        graph_->start();
    }

    void hear(SignalSpan samples, std::size_t times = 1) {
        std::uint64_t fed = 0;
        for (std::size_t i = 0; i < times; ++i) {
            fed = feeder_->feed(samples);
        }
        node_->await_input(fed, 0, kPatience);
    }

    /// From the last packet of a challenge being there to the whole reply being at the sink.
    double reply_latency_s(Random& random) {
        constexpr std::size_t kPacketSamples = 2000;
        const Frame challenge =
            encode(protocol::Challenge{protocol::id_of("bob")}, entropy_.draw<Seed>(), {}, key_);
        Signal air(kPacketSamples);
        const Signal burst = phy::Transmitter({}).modulate(challenge, random.uniform());
        air.insert(air.end(), burst.begin(), burst.end());
        air.resize(air.size() + phy::receiver_lag_samples());
        add_noise(air, kNoisePower, random);

        hear(SignalSpan(air).first(air.size() - kPacketSamples));
        const Clock::time_point start = Clock::now();
        feeder_->feed(SignalSpan(air).last(kPacketSamples));
        const Seconds latency = catcher_->await_reply() - start;
        node_->with_node([](protocol::Node& node) {
            node.configure(node.settings());
            node.take_output();
        });
        return latency.count();
    }

    /// The noise is 20 dB under a burst.
    static constexpr double kNoisePower = 0.01 * phy::kBurstAmplitude * phy::kBurstAmplitude;

private:
    protocol::SigningKey key_{protocol::KeySeed{}};
    protocol::Entropy entropy_ = protocol::Entropy::seeded(1, "challenges");
    std::shared_ptr<Feeder> feeder_ = gnuradio::make_block_sptr<Feeder>();
    std::shared_ptr<Catcher> catcher_ =
        gnuradio::make_block_sptr<Catcher>(phy::burst_samples({}, 1));
    gr::securend::node_block::sptr node_ = gnuradio::make_block_sptr<gr::securend::node_block>(
        protocol::Node({.name = "bob"}, key_, {}));
    gr::top_block_sptr graph_ = gr::make_top_block("node");
};

}  // namespace

void node(const Options& options) {
    Random random(11);
    NodeUnderTest node;
    Signal noise(std::size_t{1} << 20U);
    add_noise(noise, NodeUnderTest::kNoisePower, random);

    const std::size_t passes = options.trials(2000);
    const Clock::time_point start = Clock::now();
    const std::clock_t cpu_start = std::clock();
    node.hear(noise, passes);
    const double cpu_s = static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
    const double wall_s = Seconds(Clock::now() - start).count();
    const double million_samples = static_cast<double>(passes * noise.size()) / 1e6;

    std::vector<double> latencies_ms(options.trials(2000));
    std::ranges::generate(latencies_ms, [&] { return 1e3 * node.reply_latency_s(random); });
    std::ranges::sort(latencies_ms);

    const Table table("Detector, decoder, protocol node and encoder as one flowgraph",
                      {"MS per CPU second", "MS/s by the clock", "challenges", "reply, median ms",
                       "reply, 99th percentile ms"});
    table.row({fixed(million_samples / cpu_s, 0), fixed(million_samples / wall_s, 0),
               std::to_string(latencies_ms.size()), fixed(latencies_ms[latencies_ms.size() / 2], 2),
               fixed(latencies_ms[latencies_ms.size() * 99 / 100], 2)});
}

}  // namespace securend::bench
