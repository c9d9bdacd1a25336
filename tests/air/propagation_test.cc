// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_air.h"
#include "air/paced_air.h"
#include "tests/air/probe.h"

#include <gmock/gmock.h>

#include <future>

namespace securend::air::test {
namespace {

constexpr std::size_t kAlice = 0;
constexpr std::size_t kBob = 1;

struct Heard {
    DeviceTime sent;
    DeviceTime start;
    Samples samples;

    SampleSpan middle() const { return SampleSpan(samples).subspan(500, samples.size() - 1000); }
};

std::vector<Heard> hear(const AirSpec& spec, const Samples& burst,
                        const BurstSettings& settings = {}, double elapsed_s = 0.5,
                        std::size_t from = kAlice, std::size_t to = kBob) {
    BurstAir air(spec, settings);
    const DeviceTime sent = air.time_at(from, elapsed_s);
    std::vector<Heard> all;
    for (const Window& window : air.transmit(from, sent, burst)) {
        if (window.radio == to) {
            all.push_back({sent, window.start, Samples(window.samples)});
            air.render(to, window.start, all.back().samples);
        }
    }
    return all;
}

double delay_ns(const AirSpec& spec, const BurstSettings& settings = {}, double elapsed_s = 0.5,
                double cycles_per_sample = 0.0) {
    const Heard heard = hear(spec, probe(cycles_per_sample), settings, elapsed_s).at(0);
    return probe_delay_ns(heard.sent, heard.start, heard.samples,
                          BurstAir(spec, settings).facts(kBob).sample_rate_hz);
}

double carrier_offset_hz(const AirSpec& spec) {
    const Heard heard = hear(spec, tone(20'000, 0.0)).at(0);
    const SampleSpan samples = heard.middle();
    return std::arg(correlation(samples.subspan(100), samples)) / (2 * std::numbers::pi * 100) *
           kRate_hz;
}

Samples idle(const AirSpec& spec, std::size_t count, const BurstSettings& settings = {}) {
    BurstAir air(spec, settings);
    Samples samples(count);
    air.render(kBob, air.time_at(kBob, 0.25), samples);
    return samples;
}

double snr_db(const AirSpec& spec, const Samples& burst, const BurstSettings& settings = {}) {
    const double noise = mean_power(idle(spec, 200'000, settings));
    return decibels(mean_power(hear(spec, burst, settings).at(0).middle()) / noise - 1);
}

AirSpec relayed_pair(double relay_delay_ns) {
    AirSpec spec = quiet_pair();
    spec.links = {{.from = "alice", .to = "bob", .up = false},
                  {.from = "bob", .to = "alice", .up = false}};
    spec.relays = {{.name = "mallory",
                    .delay_ns = relay_delay_ns,
                    .ends = {{{{1, 0, 0}, {"alice"}}, {{29, 0, 0}, {"bob"}}}}}};
    return spec;
}

TEST(Delay, FollowsDistanceAtEveryFractionOfASampleAcrossTheBand) {
    const double base_ns = delay_ns(quiet_pair(0));
    for (const double cycles_per_sample : {-0.33, 0.0, 0.33}) {
        for (int step = 0; step < 19; ++step) {
            const double distance_m = 0.7 * step;
            EXPECT_NEAR(delay_ns(quiet_pair(distance_m), {}, 0.5, cycles_per_sample) - base_ns,
                        distance_m * kNanosecondsPerMetre, 0.002);
        }
    }
}

TEST(Delay, IsTheSameAtUnixTimeAndAfterADay) {
    AirSpec spec = quiet_pair();
    const double early_ns = delay_ns(spec);
    spec.start_time_s = 1'800'000'000;
    EXPECT_NEAR(delay_ns(spec, {}, 86'400.123), early_ns, 0.002);
}

TEST(Delay, GrowsWithNlosAndSlowCable) {
    AirSpec spec = quiet_pair();
    spec.links = {{.from = "alice", .to = "bob", .nlos_m = 20}};
    spec.propagation_speed_m_s *= 0.66;
    EXPECT_NEAR(delay_ns(spec) - delay_ns(quiet_pair(0)), 50 / 0.66 * kNanosecondsPerMetre, 0.002);
}

TEST(Delay, OfTheHardwareIsMicrosecondsAndBelongsToRadioAndRate) {
    for (const std::string& model : model_names()) {
        AirSpec spec = quiet_pair(0);
        spec.radios[kAlice].model = spec.radios[kBob].model = model;
        const double first_ns = delay_ns(spec);
        EXPECT_THAT(first_ns, ::testing::AllOf(::testing::Gt(2'000), ::testing::Lt(10'000)))
            << model;
        EXPECT_GT(std::abs(delay_ns(spec, {.sample_rate_hz = 2e6}) - first_ns), 1'000) << model;

        const std::string serial = BurstAir(spec, {}).facts(kBob).serial;
        spec.noise_seed = 7;
        spec.radios.push_back({.name = "carol"});
        EXPECT_NEAR(delay_ns(spec), first_ns, 0.005) << model;
        EXPECT_EQ(BurstAir(spec, {}).facts(kBob).serial, serial);

        spec.radios[kBob].name = "robert";
        EXPECT_GT(std::abs(delay_ns(spec) - first_ns), 0.5) << model;
        EXPECT_NE(BurstAir(spec, {}).facts(kBob).serial, serial);
    }
}

TEST(Clocks, OneErrorMovesCarrierAndSampleRateTogether) {
    AirSpec spec = quiet_pair();
    spec.radios[kAlice].clock_ppm = 2.5;
    spec.radios[kBob].clock_ppm = -2.5;
    EXPECT_NEAR(carrier_offset_hz(spec), 0, 0.1) << "locked to the reference";

    spec.radios[kAlice].clock = spec.radios[kBob].clock = ClockKind::free;
    const double ratio = (1 + 2.5e-6) / (1 - 2.5e-6);
    EXPECT_NEAR(carrier_offset_hz(spec), kCarrier_hz * (ratio - 1), 0.1);
    const auto positions = pulse_positions(hear(spec, probe()).at(0).samples);
    EXPECT_NEAR(positions.at(kPulses - 1) - positions.at(0), (kPulses - 1) * kPulseSpacing / ratio,
                1e-3);
    EXPECT_NEAR(delay_ns(spec, {}, 3.0) - delay_ns(spec, {}, 1.0), -2 * 5e-6 * 1e9, 0.002);
    EXPECT_GT(std::abs(delay_ns(spec) - delay_ns(quiet_pair())), 1e4) << "never synchronised";
}

TEST(Clocks, GpsTimeIsOffByTensOfNanoseconds) {
    AirSpec spec = quiet_pair();
    const double cabled_ns = delay_ns(spec);
    spec.radios[kAlice].clock = spec.radios[kBob].clock = ClockKind::gpsdo;
    double squares = 0.0;
    for (spec.noise_seed = 0; spec.noise_seed < 40; ++spec.noise_seed) {
        squares += std::pow(delay_ns(spec) - cabled_ns, 2);
    }
    // The difference of two errors, each uniform within 30 ns.
    EXPECT_NEAR(std::sqrt(squares / 40), 30 * std::sqrt(2.0 / 3), 7);
}

TEST(Motion, GivesDopplerAndAGrowingDelay) {
    AirSpec spec = quiet_pair();
    spec.radios[kBob].velocity_m_s = {30, 0, 0};
    EXPECT_NEAR(carrier_offset_hz(spec), -kCarrier_hz * 30 / kSpeedOfLight_m_s, 0.1);
    EXPECT_NEAR(delay_ns(spec, {}, 2.5) - delay_ns(spec), 60 * kNanosecondsPerMetre, 0.002);
}

TEST(Links, CanBeOneWayOrDirectional) {
    AirSpec spec = quiet_pair();
    spec.links = {{.from = "bob", .to = "alice", .up = false}};
    EXPECT_EQ(hear(spec, probe()).size(), 1);
    EXPECT_EQ(hear(spec, probe(), {}, 0.5, kBob, kAlice).size(), 0);
    EXPECT_EQ(hear(spec, probe(), {}, 0.5, kBob, kBob).size(), 1) << "leakage";

    spec.radios.push_back({.name = "dish", .reaches = {{"alice"}}});
    for (const std::size_t other : {0, 1, 2}) {
        EXPECT_EQ(hear(spec, probe(), {}, 0.5, 2, other).size(), other == kAlice);
        EXPECT_EQ(hear(spec, probe(), {}, 0.5, other, 2).size(), other == kAlice);
    }
}

TEST(Links, TapsGiveTheirFrequencyResponse) {
    AirSpec spec = quiet_pair();
    const std::complex<double> echo(0.3, -0.6);
    spec.links = {{.from = "alice", .to = "bob", .taps = {{0.0, 1.0}, {137.0, echo}}}};
    Samples burst = tone(11'000, 0.05, 0.3);
    std::ranges::transform(burst, tone(11'000, -0.31, 0.3), burst.begin(), std::plus());
    const Heard plain = hear(quiet_pair(), burst).at(0);
    const Heard echoed = hear(spec, burst).at(0);
    ASSERT_EQ(seconds_between(plain.start, echoed.start), 0);
    const auto measured = [&](double f) {
        return component(echoed.middle().first(10'000), f) /
               component(plain.middle().first(10'000), f);
    };
    const auto response = [&](double f) {
        return 1.0 + echo * std::polar(1.0, -2 * std::numbers::pi * f * kRate_hz * 137e-9);
    };
    EXPECT_LT(std::abs(measured(0.05) / measured(-0.31) - response(0.05) / response(-0.31)), 1e-3);
}

TEST(Relay, AddsItsDelayEvenANegativeOne) {
    const double direct_ns = delay_ns(quiet_pair());
    for (const double added_ns : {-1000.0, 0.0, 0.3, 40.0, 5e6}) {
        EXPECT_NEAR(delay_ns(relayed_pair(added_ns)) - direct_ns, added_ns, 0.002);
    }
    AirSpec fast = relayed_pair(0);
    fast.adversary_speed_m_s *= 2;
    EXPECT_NEAR(delay_ns(fast) - direct_ns, -14 * kNanosecondsPerMetre, 0.002);
}

TEST(Relay, HasDirectionGainShiftAndASwitch) {
    AirSpec spec = relayed_pair(1e6);
    AnalogRelaySpec& relay = spec.relays[0];
    EXPECT_EQ(hear(spec, probe(), {}, 0.5, kBob, kAlice).size(), 1);
    relay.one_way = true;
    EXPECT_EQ(hear(spec, probe(), {}, 0.5, kBob, kAlice).size(), 0);
    relay.carrier_shift_hz = -7e3;
    EXPECT_NEAR(carrier_offset_hz(spec), -7e3, 0.1);
    spec.snr_db = 20;
    relay.gain_db = -6;
    EXPECT_NEAR(snr_db(spec, tone(50'000, 0.1)), 14, 0.1);
    spec.links.clear();
    EXPECT_EQ(hear(spec, probe()).size(), 2) << "the direct burst, and its copy";
    relay.enabled = false;
    EXPECT_EQ(hear(spec, probe()).size(), 1);
}

TEST(Relay, ChainsAddUp) {
    AirSpec spec = relayed_pair(100);
    spec.relays[0].ends[1] = {{10, 0, 0}, {"trudy.0"}};
    spec.relays.push_back(
        {.name = "trudy", .delay_ns = 25, .ends = {{{{12, 0, 0}, {}}, {{29, 0, 0}, {"bob"}}}}});
    EXPECT_NEAR(delay_ns(spec) - delay_ns(quiet_pair()), 125, 0.002);
    EXPECT_EQ(hear(spec, probe(), {}, 0.5, kBob, kAlice).size(), 1);
}

TEST(Level, FixedSnrHoldsWhateverThePaddingAmplitudeAndEchoes) {
    AirSpec spec = quiet_pair(500);
    spec.ideal_front_ends = false;
    Samples burst = tone(50'000, 0.1, 0.2);
    burst.insert(burst.begin(), 400, {});
    burst.insert(burst.end(), 400, {});
    for (const double wanted_db : {-5.0, 10.0, 40.0}) {
        spec.snr_db = wanted_db;
        EXPECT_NEAR(snr_db(spec, burst), wanted_db, 0.2);
    }
    // Half a cycle late, this echo nearly cancels the tone.
    spec.links = {{.from = "alice", .to = "bob", .taps = {{0.0, 1.0}, {200.0, 0.8}}}};
    EXPECT_NEAR(snr_db(spec, burst), 40, 0.2);

    spec.links.clear();
    spec.radios[kAlice].keeps_level = true;
    EXPECT_NEAR(decibels(mean_power(hear(spec, burst).at(0).middle())), decibels(0.2 * 0.2), 0.01);
}

TEST(Level, FollowsFriisAndTheGains) {
    AirSpec spec = quiet_pair();
    spec.snr_db.reset();
    const Samples burst = tone(50'000, 0.1);
    // An X310 at 16 dB sends -1.5 dBm of this tone. Antennas 2 x 3 dBi, path 69.8 dB, and
    // -100 dBm of thermal noise under a noise figure of 6 dB; the converter adds 0.3 dB.
    EXPECT_NEAR(snr_db(spec, burst), -1.5 + 6 - 69.8 + 100 - 6 - 0.3, 0.2);
    const double near_db = snr_db(spec, burst);
    EXPECT_NEAR(snr_db(spec, burst, {.tx_gain_db = 26}) - near_db, 10, 0.1);
    EXPECT_NEAR(snr_db(spec, burst, {.frequency_hz = 2 * kCarrier_hz}) - near_db, -6.02, 0.1);
    for (const std::string& model : model_names()) {
        spec.radios[kAlice].model = spec.radios[kBob].model = model;
        EXPECT_GT(snr_db(spec, burst), 20) << model;
    }
}

TEST(Noise, IsWhiteCircularAndGaussian) {
    AirSpec spec = quiet_pair();
    spec.snr_db = 20;
    const Samples noise = idle(spec, 1 << 22);
    const auto count = static_cast<double>(noise.size());
    const double power = mean_power(noise);
    for (const double threshold : {0.1, 1.0, 3.0, 6.0, 10.0}) {
        const auto above =
            std::ranges::count_if(noise, [&](auto x) { return std::norm(x) > threshold * power; });
        const double expected = count * std::exp(-threshold);
        EXPECT_NEAR(above, expected, 4 * std::sqrt(expected) + 0.002 * expected) << threshold;
    }
    const SampleSpan part(noise.data(), 1 << 19);
    const double limit = 4 / std::sqrt(part.size());
    Samples conjugate(part.size() + 300);
    Samples excess(conjugate.size());
    for (std::size_t n = 0; n < conjugate.size(); ++n) {
        conjugate[n] = std::conj(noise[n]);
        excess[n] = std::norm(noise[n]) - static_cast<float>(power);
    }
    EXPECT_LT(std::abs(component(part, 0)) / std::sqrt(power), limit);
    for (const std::size_t lag : {1, 2, 3, 64, 128, 256}) {
        EXPECT_LT(std::abs(correlation(part, SampleSpan(noise).subspan(lag, part.size()))), limit);
        EXPECT_LT(std::abs(correlation(part, SampleSpan(conjugate).subspan(lag - 1))), limit);
        EXPECT_LT(std::abs(correlation(SampleSpan(excess).subspan(lag), excess)), limit);
    }
    spec.noise_seed = 1;
    EXPECT_LT(std::abs(correlation(part, idle(spec, part.size()))), limit);
}

TEST(Render, GivesTheSameSamplesWhereverItIsCutAndOnAnyThread) {
    AirSpec spec = relayed_pair(40);
    spec.snr_db = 20;
    spec.ideal_front_ends = false;
    spec.radios[kAlice] = {.name = "alice", .clock_ppm = 3};
    spec.links = {{.from = "alice", .to = "bob", .taps = {{0.0, 1.0}, {90.0, 0.5}}}};
    spec.interference = {{.samples = tone(777, 0.2), .duty_cycle = 0.7}};
    const auto in_pieces = [&](std::size_t length) {
        BurstAir air(spec, {});
        const Window window = air.transmit(kAlice, air.time_at(kAlice, 1), probe()).back();
        Samples samples(7'000);
        for (std::size_t done = 0; done < samples.size(); done += length) {
            air.render(kBob, later(window.start, (static_cast<double>(done) - 300) / kRate_hz),
                       std::span(samples).subspan(done, std::min(length, samples.size() - done)));
        }
        return samples;
    };
    auto elsewhere = std::async(std::launch::async, in_pieces, 37);
    const Samples whole = in_pieces(7'000);
    EXPECT_TRUE(elsewhere.get() == whole);
}

TEST(Interference, KeepsItsFrequencyPowerAndDutyCycleAtAnotherRate) {
    AirSpec spec = quiet_pair();
    spec.snr_db = 20;
    const double noise = mean_power(idle(spec, 100'000));
    spec.interference = {
        {.samples = tone(2'000, 0.15), .power_over_noise_db = 20, .frequency_offset_hz = 1e6}};
    const Samples on = idle(spec, 100'000);
    EXPECT_NEAR(decibels(std::norm(component(on, 4e6 / kRate_hz)) / noise), 20, 0.1);
    EXPECT_NEAR(decibels(mean_power(idle(spec, 20'000, {.sample_rate_hz = 5e6})) / noise), 0, 0.1)
        << "4 MHz is outside this band, and must not alias into it";
    spec.interference[0].duty_cycle = 0.25;
    EXPECT_NEAR(mean_power(idle(spec, 100'000)) / noise, 1 + 100 * 0.25, 0.4);
}

TEST(FrontEnd, HasImageCarrierLeakSettlingAndMuting) {
    AirSpec spec = quiet_pair();
    spec.ideal_front_ends = false;
    spec.radios[kAlice].model = spec.radios[kBob].model = "b210";
    const Heard heard = hear(spec, tone(11'000, 0.1)).at(0);
    const auto relative_db = [&](double cycles_per_sample) {
        const SampleSpan part = heard.middle().first(10'000);
        return decibels(std::norm(component(part, cycles_per_sample) / component(part, 0.1)));
    };
    EXPECT_THAT(relative_db(-0.1), ::testing::AllOf(::testing::Gt(-70), ::testing::Lt(-50 + 6.1)));
    EXPECT_NEAR(relative_db(0), -55 + 6, 1);
    // Two oscillators of one degree each spread that share of the power around the tone.
    const double spread =
        1 - std::norm(component(heard.middle(), 0.1)) / mean_power(heard.middle());
    EXPECT_NEAR(decibels(spread), decibels(2 * std::pow(std::numbers::pi / 180, 2)), 3);
    // 1.5 microseconds are 37 samples: muted at the tail, and an eighth of them lost to settling.
    const auto loud =
        std::ranges::count_if(heard.samples, [](auto x) { return std::abs(x) > 0.1F; });
    EXPECT_NEAR(loud, 11'000 - 37 - 4, 2);
}

TEST(FrontEnd, ClipsAtSixteenBits) {
    AirSpec spec = relayed_pair(0);
    spec.relays[0].gain_db = 30;
    EXPECT_EQ(std::ranges::max(hear(spec, tone(2'000, 0.1)).at(0).samples, {},
                               [](auto x) { return x.real(); })
                  .real(),
              1);
    for (const std::complex<float> sample : idle(spec, 100)) {
        EXPECT_NEAR(sample.imag() * 32767, std::round(sample.imag() * 32767), 1e-3);
    }
}

TEST(Spec, ImpossibleValuesAreNamed) {
    const auto expect_refusal = [](const auto& change, const std::string& words) {
        AirSpec spec = relayed_pair(0);
        change(spec);
        EXPECT_THAT([&] { BurstAir(spec, {}); },
                    ::testing::ThrowsMessage<std::invalid_argument>(::testing::HasSubstr(words)));
    };
    expect_refusal([](AirSpec& s) { s.radios[0].model = "x300"; }, "x310");
    expect_refusal([](AirSpec& s) { s.radios[1].name = "alice"; }, "two radios");
    expect_refusal([](AirSpec& s) { s.radios[0].position_m[1] = NAN; }, "position_m");
    expect_refusal([](AirSpec& s) { s.links[0].to = "bbo"; }, "bbo");
    expect_refusal([](AirSpec& s) { s.links[0].taps = {{0, 0}}; }, "not all zero");
    expect_refusal([](AirSpec& s) { s.relays[0].delay_ns = -2000; }, "delay_ns");
    expect_refusal([](AirSpec& s) { s.relays[0].ends[0].reaches = {"eve"}; }, "eve");
    expect_refusal([](AirSpec& s) { s.interference.emplace_back(); }, "samples");
}

}  // namespace
}  // namespace securend::air::test
