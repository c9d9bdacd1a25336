// SPDX-License-Identifier: GPL-3.0-or-later
#include "bench/bench.h"
#include "tests/phy/simulation/link.h"

#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/digital/corr_est_cc.h>
#include <gnuradio/securend/frame_decoder.h>
#include <gnuradio/securend/toa_detector.h>
#include <gnuradio/top_block.h>
#include <liquid/liquid.h>
#include <malloc.h>

#include <array>
#include <chrono>
#include <ctime>
#include <future>
#include <map>

namespace securend::bench {
namespace {

using namespace simulation;

constexpr int kLargeCall = 24'000;  // The most that corr_est_cc takes.
constexpr long kTemplateSamples = 1064;

Signal noise_of(std::size_t samples, Random& random) {
    Signal noise(samples);
    add_noise(noise, 1e-3, random);
    return noise;
}

/// Keeps the median rate of each benchmark, in items a second of its thread's CPU time.
class Rates : public benchmark::BenchmarkReporter {
public:
    bool ReportContext(const Context& /*context*/) override { return true; }
    void ReportRuns(const std::vector<Run>& runs) override {
        for (const Run& run : runs) {
            if (run.aggregate_name == "median") {
                rates_[run.run_name.function_name] = run.counters.at("items_per_second");
            }
        }
    }
    double of(const std::string& name) const { return rates_.at(name); }

private:
    std::map<std::string, double> rates_;
};

/// Does one piece of work, and gives the number of items in it.
using Step = std::function<std::size_t()>;
using Steps = std::vector<std::pair<std::string, Step>>;

Rates measure(const Options& options, const Steps& steps) {
    // A shared host's speed changes from second to second, so the contestants take many short
    // turns.
    static std::string program = "securend-bench";
    std::string flag = "--benchmark_enable_random_interleaving=true";
    std::array words{program.data(), flag.data()};
    int count = words.size();
    benchmark::Initialize(&count, words.data());
    benchmark::ClearRegisteredBenchmarks();
    for (const auto& [name, work] : steps) {
        const auto loop = [step = work](benchmark::State& state) {
            std::size_t items = 0;
            while (state.KeepRunning()) {
                items += step();
            }
            state.SetItemsProcessed(static_cast<std::int64_t>(items));
        };
        benchmark::RegisterBenchmark(name.c_str(), loop)
            ->MinTime(0.03 * options.effort)
            ->Repetitions(21);
    }
    Rates rates;
    benchmark::RunSpecifiedBenchmarks(&rates, "all");
    return rates;
}

/// Calls a block's work() with no scheduler, on one stretch of `stream` after another.
Step work_of(const std::shared_ptr<gr::sync_block>& block, SignalSpan stream, int call) {
    const int outputs = block->output_signature()->min_streams();
    const auto buffer = [&] {
        return gr::make_buffer(kLargeCall, sizeof(gr_complex), 1, 1, block, block);
    };
    const gr::block_detail_sptr detail = gr::make_block_detail(1, outputs);
    detail->set_input(0, gr::buffer_add_reader(buffer(), 0, block));
    for (int i = 0; i < outputs; ++i) {
        detail->set_output(i, buffer());
    }
    block->set_detail(detail);
    call -= call % block->output_multiple();
    return [=, output = Signal(call), place = std::size_t{0}]() mutable {
        place = place + 2 * output.size() + block->history() > stream.size() ? 0 : place + call;
        gr_vector_const_void_star in{&stream[place]};
        gr_vector_void_star out(outputs, output.data());
        return static_cast<std::size_t>(block->work(call, in, out));
    };
}

Step qdetector_on(Signal pattern, SignalSpan stream) {
    const std::shared_ptr<qdetector_cccf_s> detector(
        qdetector_cccf_create(pattern.data(), pattern.size()), qdetector_cccf_destroy);
    qdetector_cccf_set_range(detector.get(), 0.0F);  // Its fastest: no search over carriers.
    return [=] {
        for (const std::complex<float> sample : stream.first(kLargeCall)) {
            benchmark::DoNotOptimize(qdetector_cccf_execute(detector.get(), sample));
        }
        return std::size_t{kLargeCall};
    };
}

void search_rates(const Options& options, Random& random) {
    const Signal noise = noise_of(std::size_t{1} << 20U, random);
    const Signal burst = phy::Transmitter({}).modulate({}, 0.0);
    const Signal pattern(burst.begin() + 400, burst.begin() + 400 + kTemplateSamples);
    const auto ours = [] { return gr::securend::toa_detector::make(kRate_hz); };
    Steps steps{
        {"corr_est_cc", work_of(gr::digital::corr_est_cc::make(pattern, 2, 0), noise, kLargeCall)},
        {"qdetector", qdetector_on(pattern, noise)},
        {"toa_detector", work_of(ours(), noise, kLargeCall)},
        {"toa_detector, 2,000 samples a call", work_of(ours(), noise, 2000)}};
    Signal recording;
    if (const auto folder = public_data("wifi")) {
        recording = read_wifi(*folder, kRate_hz);
        add_noise(recording, 1e-3, random);
        steps.emplace_back("toa_detector, under Wi-Fi", work_of(ours(), recording, kLargeCall));
    }
    const Rates rates = measure(options, steps);
    const Table table("Searching noise on one core: time inside work(), 24,000 samples a call",
                      {"detector                          ", "MS/s", "÷ corr_est_cc"});
    for (const auto& [name, step] : steps) {
        table.row({name, fixed(rates.of(name) / 1e6, 0),
                   fixed(rates.of(name) / rates.of("corr_est_cc"), 2)});
    }
}

Step receiving(const Link& link, Random& random) {
    return [air = fly(link, random).air, receiver = phy::Receiver(link.receiver)]() mutable {
        receiver.restart({});
        return receiver.push(air).size();
    };
}

void frame_rates(const Options& options, Random& random) {
    const Steps steps{
        {"receive 16 bytes", receiving({}, random)},
        {"receive 150 bytes", receiving({.payload_bytes = 150}, random)},
        {"receive 16 bytes in a room", receiving({.paths = random_room(0.5, 0.5, random)}, random)},
        {"send 16 bytes", [frame = random_frame(16, random)] {
             benchmark::DoNotOptimize(phy::Transmitter({}).modulate(frame, 0.5));
             return std::size_t{1};
         }}};
    const Rates rates = measure(options, steps);
    const Table table("Frames on one core", {"work                      ", "frames/s", "µs each"});
    for (const auto& [name, step] : steps) {
        table.row({name, fixed(rates.of(name), 0), fixed(1e6 / rates.of(name), 0)});
    }
}

/// Plays a loop at the cost of one copy a sample, as a radio's driver does.
class Player : public gr::sync_block {
public:
    Player(SignalSpan loop, std::size_t samples)
        : gr::sync_block("player", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_loop(loop),
          d_samples(samples) {
        set_output_multiple(kLargeCall);  // Makes the buffer that large.
    }

    int work(int room, gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override {
        auto* output = static_cast<gr_complex*>(outputs[0]);
        for (std::size_t left = room; left > 0;) {
            const std::size_t count = std::min(left, d_loop.size() - d_place);
            output = std::copy_n(&d_loop[d_place], count, output);
            d_place = (d_place + count) % d_loop.size();
            left -= count;
        }
        return nitems_written(0) < d_samples ? room : WORK_DONE;
    }

private:
    SignalSpan d_loop;
    std::size_t d_samples;
    std::size_t d_place = 0;
};

double heap_mib() {
    const struct mallinfo2 heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd) / (1 << 20);
}

void graph_row(const Table& table, const std::string& label, const Signal& loop,
               std::size_t samples) {
    const double heap_before_mib = heap_mib();
    const auto graph = gr::make_top_block("bench");
    const auto detector = gr::securend::toa_detector::make(kRate_hz);
    graph->connect(gnuradio::make_block_sptr<Player>(loop, samples), 0, detector, 0);
    graph->msg_connect(detector, "bursts", gr::securend::frame_decoder::make(kRate_hz), "bursts");

    const std::clock_t cpu_start = std::clock();
    const auto start = std::chrono::steady_clock::now();
    const std::future<void> done = std::async(std::launch::async, [&] { graph->run(); });
    double peak_mib = heap_mib();
    while (done.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready) {
        peak_mib = std::max(peak_mib, heap_mib());
    }
    const std::chrono::duration<double> wall = std::chrono::steady_clock::now() - start;
    const double cpu_s = static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
    const double millions = static_cast<double>(samples) / 1e6;
    table.row({label, general(millions), fixed(millions / cpu_s, 0),
               fixed(millions / wall.count(), 0), fixed(peak_mib - heap_before_mib, 1)});
}

}  // namespace

void speed(const Options& options) {
    Random random(9);
    search_rates(options, random);
    frame_rates(options, random);
}

void flowgraph(const Options& options) {
    Random random(10);
    const Table table("A source in memory → toa_detector → frame_decoder, all threads counted",
                      {"stream                        ", "million samples", "MS per CPU second",
                       "MS/s by the clock", "peak heap, MiB"});
    const Flight flight = fly({}, random);
    Signal sparse(1'000'000 - flight.air.size());
    add_noise(sparse, flight.noise_power, random);
    sparse.insert(sparse.end(), flight.air.begin(), flight.air.end());
    for (const std::size_t times : {1, 10}) {
        graph_row(table, "a frame every million samples", sparse, times * options.trials(1e8));
    }
    for (const std::size_t times : {1, 10}) {
        graph_row(table, "frames back to back", flight.air, times * options.trials(5e6));
    }
}

}  // namespace securend::bench
