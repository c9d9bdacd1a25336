// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_air.h"
#include "air/paced_air.h"
#include "air/radio_port.h"

#include <benchmark/benchmark.h>

#include <random>
#include <sstream>
#include <thread>

namespace securend::air {
namespace {

using Samples = std::vector<std::complex<float>>;

constexpr std::size_t kBufferSamples = 8192;
constexpr std::size_t kBurstSamples = 8000;

/// Makes Gaussian noise with the standard library, which is also the yardstick for the air's speed.
void fill_with_noise(Samples& samples) {
    static std::mt19937 generator(1);
    std::normal_distribution<float> normal(0.0F, 0.2F);
    for (auto& sample : samples) {
        sample = {normal(generator), normal(generator)};
    }
}

AirSpec two_radios() {
    return {.snr_db = 20,
            .radios = {{.name = "alice", .clock_ppm = 2},
                       {.name = "bob", .position_m = {30, 0, 0}, .clock_ppm = -2}}};
}

void standard_library_noise(benchmark::State& state) {
    Samples samples(kBufferSamples);
    while (state.KeepRunning()) {
        fill_with_noise(samples);
        benchmark::DoNotOptimize(samples.data());
    }
    state.SetItemsProcessed(state.iterations() * std::ssize(samples));
}

void listen(benchmark::State& state, const AirSpec& spec) {
    BurstAir air(spec, {});
    Samples samples(kBufferSamples);
    for (double elapsed_s = 0; state.KeepRunning(); elapsed_s += 1e-3) {
        air.render(0, air.time_at(0, elapsed_s), samples);
    }
    state.SetItemsProcessed(state.iterations() * std::ssize(samples));
}

void idle_air(benchmark::State& state) {
    listen(state, two_radios());
}

void resampled_interference(benchmark::State& state) {
    AirSpec spec = two_radios();
    spec.interference = {{.samples = Samples(100'000)}};
    fill_with_noise(spec.interference[0].samples);
    listen(state, spec);
}

/// Sends the four frames of one exchange. The argument is the number of echoes, 10 ns apart.
void exchange(benchmark::State& state) {
    AirSpec spec = two_radios();
    std::vector<Tap> taps(state.range(0));
    for (int echo = 0; echo < state.range(0); ++echo) {
        taps[echo] = {10.0 * echo, std::polar(1.0, 1.0 * echo)};
    }
    spec.links = {{.from = "alice", .to = "bob", .taps = taps},
                  {.from = "bob", .to = "alice", .taps = taps}};
    BurstAir air(spec, {});
    Samples burst(kBurstSamples);
    fill_with_noise(burst);
    Samples heard;
    for (double elapsed_s = 0; state.KeepRunning(); air.clear()) {
        for (const std::size_t sender : {0, 1, 0, 1}) {
            elapsed_s += 0.01;
            for (const Window& window :
                 air.transmit(sender, air.time_at(sender, elapsed_s), burst)) {
                if (window.radio != sender) {
                    heard.resize(window.samples);
                    air.render(window.radio, window.start, heard);
                }
            }
        }
    }
    state.SetItemsProcessed(state.iterations());
}

/// A host takes 25 MS/s in steps of 1 ms, directly or through the air's socket.
void lock_step(benchmark::State& state, bool is_shared) {
    const auto air = PacedAir::create(two_radios());
    const std::string args =
        is_shared ? device_args(air->share("alice")) : air->device_args("alice");
    Arguments arguments;
    std::istringstream pairs(args);
    for (std::string key; std::getline(pairs, key, '=');) {
        std::getline(pairs, arguments[key], ',');
    }
    const auto port = open_radio(arguments);
    port->set(Setting::rx_rate, 25e6, std::nullopt);
    port->open_stream(Direction::rx);
    port->command({});
    const std::jthread host([&](const std::stop_token& stop) {
        for (Samples samples(kBufferSamples); !stop.stop_requested();) {
            port->receive(samples, 0.01);
        }
    });
    while (state.KeepRunning()) {
        air->advance(1e-3);
    }
    state.SetItemsProcessed(static_cast<std::int64_t>(air->traffic("alice").samples_delivered));
}

BENCHMARK(standard_library_noise);
BENCHMARK(idle_air);
BENCHMARK(resampled_interference);
BENCHMARK(exchange)->Arg(0)->Arg(100);
BENCHMARK_CAPTURE(lock_step, direct, false)->MeasureProcessCPUTime();
BENCHMARK_CAPTURE(lock_step, through_socket, true)->MeasureProcessCPUTime();

}  // namespace
}  // namespace securend::air

BENCHMARK_MAIN();
