// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_air.h"
#include "air/filters.h"
#include "air/paced_air.h"
#include "tests/air/probe.h"

#include <gmock/gmock.h>

namespace securend::air::test {
namespace {

AirSpec pair_with(const Imperfections& flaws, const std::string& model = "x310") {
    AirSpec spec = quiet_pair(0);
    for (RadioSpec& radio : spec.radios) {
        radio.model = model;
        radio.imperfections = flaws;
    }
    return spec;
}

struct Capture {
    /// When the first sample was taken, from the burst's timestamp on.
    double start_s = 0.0;
    Samples samples;

    SampleSpan middle() const { return SampleSpan(samples).subspan(1000, 2000); }
    double delay_ns() const { return probe_delay_ns({}, {0, start_s}, samples); }
};

/// What a radio hears of one burst of radio 0.
Capture capture(BurstAir& air, const Samples& burst, std::size_t radio = 1, double at_s = 0.5) {
    air.clear();
    const DeviceTime sent = air.time_at(0, at_s);
    const Window window = air.transmit(0, sent, burst).at(radio);
    Capture heard{seconds_between(sent, window.start), Samples(window.samples)};
    air.render(radio, window.start, heard.samples);
    return heard;
}

double model_gain_db(const std::string& model, Direction direction, double clock_hz,
                     std::int64_t divisor, double cycles_per_sample) {
    std::complex<double> gain = 1.0;
    for (const FilterSection& stage :
         model_filters(find_model(model), direction, clock_hz, divisor)) {
        gain *= stage(cycles_per_sample * clock_hz / static_cast<double>(divisor));
    }
    return decibels(std::norm(gain));
}

TEST(RealisticRadio, AnX310DroopsAsItsCicDoes) {
    // Each row has a divisor, the rate of the CIC's slow side in samples, and the CIC's ratio.
    for (const auto& [divisor, rate, ratio] :
         {std::array{8, 8, 1}, {20, 4, 5}, {10, 2, 5}, {5, 1, 5}, {7, 1, 7}, {1, 1, 1}}) {
        const double angle = std::numbers::pi * 0.25 / rate;
        const double cic_db = 80 * std::log10(std::sin(angle) / ratio / std::sin(angle / ratio));
        for (const Direction direction : {Direction::rx, Direction::tx}) {
            EXPECT_NEAR(model_gain_db("x310", direction, 200e6, divisor, 0.25), cic_db, 0.005);
        }
    }
}

TEST(RealisticRadio, HalfBandsHalveTheEdgeAndStopTheImages) {
    for (const Direction direction : {Direction::rx, Direction::tx}) {
        EXPECT_NEAR(model_gain_db("x310", direction, 200e6, 8, 0.5), -6.02, 0.01);
        EXPECT_NEAR(model_gain_db("x310", direction, 200e6, 8, 0.41), 0.0, 0.01);
        for (int step = 60; step < 140; ++step) {
            EXPECT_LT(model_gain_db("x310", direction, 200e6, 8, 0.01 * step), -64) << step;
        }
    }
}

TEST(RealisticRadio, AB210DroopsAsItsAnalogFiltersDo) {
    const auto analog_db = [](double butterworth, double pole) {
        return -decibels((1 + std::pow(0.7 / butterworth, 6)) * (1 + std::pow(0.7 / pole, 2)));
    };
    // At 0.35 of the sample rate, a tone is at 0.7 of the driver's baseband bandwidth.
    EXPECT_NEAR(model_gain_db("b210", Direction::rx, 22e6, 1, 0.35), analog_db(1.4, 2.5), 0.01);
    EXPECT_NEAR(model_gain_db("b210", Direction::tx, 25e6, 1, 0.35), analog_db(1.6, 5.0), 0.01);
}

TEST(RealisticRadio, TonesPassAsTheTrueResponseSays) {
    for (const std::string& model : model_names()) {
        for (const double rate_hz : {10e6, 20e6, 25e6, 40e6}) {
            AirSpec spec = pair_with({.realistic = true}, model);
            spec.radios[0].tx_response = {{0, 1.0}, {37, {0.1, -0.2}}};
            BurstAir air(spec, {.sample_rate_hz = rate_hz, .tx_gain_db = 0});
            const double actual_hz = air.facts(0).sample_rate_hz;
            const auto truth = [&](double cycles) {
                return air.tx_response(0, cycles * actual_hz) *
                       air.rx_response(1, cycles * actual_hz);
            };
            for (const double cycles : {0.1, 0.25, 0.4}) {
                // The delay and the carrier's phase cancel between a tone and its mirror image.
                Samples tones = tone(4000, 0.0, 0.2);
                for (const double side : {-cycles, cycles}) {
                    std::ranges::transform(tones, tone(4000, side, 0.2), tones.begin(),
                                           std::plus());
                }
                const Capture heard = capture(air, tones);
                const auto at = [&](double f) { return component(heard.middle(), f) / truth(f); };
                EXPECT_NEAR(std::abs(at(cycles) / at(0)), 1.0, 2e-3) << model << rate_hz;
                EXPECT_LT(std::abs(at(cycles) * at(-cycles) / (at(0) * at(0)) - 1.0), 3e-3);
            }
        }
    }
}

TEST(RealisticRadio, TwoX310sDroopAsCalculatedElsewhere) {
    for (const auto& [rate_hz, droop_db] :
         {std::pair{25e6, 0.0}, {10e6, 0.43}, {20e6, 1.7}, {40e6, 7.0}}) {
        // Tilt and ripple differ from unit to unit, and average out.
        constexpr int kUnits = 200;
        double mean_db = 0.0;
        double widest_db = 0.0;
        AirSpec spec = pair_with({.realistic = true});
        for (spec.seed = 0; spec.seed < kUnits; ++spec.seed) {
            const BurstAir air(spec, {.sample_rate_hz = rate_hz});
            const double db = -decibels(
                std::norm(air.tx_response(0, rate_hz / 4) * air.rx_response(1, rate_hz / 4)));
            mean_db += db / kUnits;
            widest_db = std::max(widest_db, std::abs(db - droop_db));
        }
        EXPECT_NEAR(mean_db, droop_db, 0.05);
        EXPECT_THAT(widest_db, ::testing::AllOf(::testing::Gt(0.15), ::testing::Lt(0.38)));
    }
}

TEST(RealisticRadio, RingsBeforeAPulseButNotBeforeItsTimestamp) {
    for (const std::string& model : model_names()) {
        BurstAir air(pair_with({.realistic = true}, model), {.sample_rate_hz = 15.625e6});
        const double rate_hz = air.facts(0).sample_rate_hz;
        const Capture heard = capture(air, {{0.5F, 0.0F}});
        const auto peak = std::ranges::max_element(heard.samples, {},
                                                   [](auto sample) { return std::abs(sample); });
        const auto onset = std::ranges::find_if(
            heard.samples, [&](auto sample) { return std::abs(sample) > 1e-3 * std::abs(*peak); });
        EXPECT_GE(peak - onset, 6) << model;
        EXPECT_GT(heard.start_s * rate_hz + static_cast<double>(onset - heard.samples.begin()), 0);
    }
}

TEST(RealisticRadio, SnrIsThatOfTheSamples) {
    AirSpec spec = pair_with({.realistic = true});
    spec.snr_db = 20;
    BurstAir air(spec, {.sample_rate_hz = 40e6, .tx_gain_db = 0});
    Samples noise(100'000);
    air.render(1, air.time_at(1, 0.1), noise);
    const Capture heard = capture(air, tone(4000, 0.25));
    EXPECT_NEAR(decibels(mean_power(heard.middle()) / mean_power(noise) - 1), 20, 0.1);
}

TEST(RealisticRadio, CompressesWhenItIsDrivenHard) {
    // A cubic term puts a product next to two equal tones, at half the square of their amplitude.
    const auto product_db = [](std::optional<double> gain_db) {
        BurstAir air(pair_with({.realistic = true}), {.tx_gain_db = gain_db});
        Samples tones = tone(4000, 0.01, 0.32);
        std::ranges::transform(tones, tone(4000, 0.02, 0.32), tones.begin(), std::plus());
        const Capture heard = capture(air, tones);
        return decibels(
            std::norm(component(heard.middle(), 0.03) / component(heard.middle(), 0.02)));
    };
    const double saturation = 0.7 * std::pow(10, (31.5 - 16) / 20);
    EXPECT_NEAR(product_db({}), 2 * decibels(std::pow(0.32 / saturation, 2) / 2), 0.5);
    EXPECT_GT(product_db(31.5), -27);
}

TEST(RealisticRadio, ItsDelayGrowsAsItWarmsUp) {
    const auto drift_ns = [](const Imperfections& flaws, double after_s) {
        BurstAir air(pair_with(flaws), {});
        return capture(air, probe(), 1, after_s).delay_ns() -
               capture(air, probe(), 1, 1e-3).delay_ns();
    };
    EXPECT_NEAR(drift_ns({}, 1000), 0.0, 0.002);
    EXPECT_NEAR(drift_ns({.realistic = true}, 120), 0.3 * (1 - std::exp(-1)), 0.004);
    EXPECT_NEAR(drift_ns({.warm_up_drift_ns = -5, .warm_up_s = 10}, 200), -5.0, 0.004);
}

TEST(RealisticRadio, ReflectionsMoveItsEchoAndNoLink) {
    const auto swing_db = [](double reflections_db, std::size_t radio) {
        AirSpec spec = pair_with({.leakage_reflections_db = reflections_db});
        spec.snr_db.reset();
        BurstAir air(spec, {.tx_gain_db = radio == 0 ? 16 : 0, .rx_gain_db = 0});
        std::vector<double> levels_db;
        for (int step = 1; step <= 300; ++step) {
            levels_db.push_back(
                decibels(mean_power(capture(air, tone(3000, 0), radio, 0.1 * step).middle())));
        }
        return std::ranges::max(levels_db) - std::ranges::min(levels_db);
    };
    // Three equal reflections of -20 dB in all reach 0.17 of the direct leakage when they line up.
    const double most = std::sqrt(3.0) * 0.1;
    const double share = swing_db(-20, 0) / (2 * decibels((1 + most) / (1 - most)));
    EXPECT_THAT(share, ::testing::AllOf(::testing::Gt(0.8), ::testing::Lt(1.0)));
    EXPECT_LT(swing_db(-20, 1), 0.01);
}

TEST(RealisticRadio, EachOpeningHasItsOwnStartDelay) {
    const auto delay_ns = [](double start_delay_ns, std::uint64_t opening) {
        AirSpec spec = pair_with({.start_delay_ns = start_delay_ns});
        spec.noise_seed = opening;
        BurstAir air(spec, {});
        return capture(air, probe()).delay_ns();
    };
    std::vector<double> added_ns;
    added_ns.reserve(40);
    for (std::uint64_t opening = 0; opening < 40; ++opening) {
        added_ns.push_back(delay_ns(50, opening) - delay_ns(0, opening));
    }
    EXPECT_THAT(added_ns, ::testing::Each(::testing::AllOf(::testing::Gt(0), ::testing::Lt(100))));
    EXPECT_GT(std::ranges::max(added_ns) - std::ranges::min(added_ns), 50);
    EXPECT_EQ(delay_ns(50, 3), delay_ns(50, 3));
}

TEST(RealisticRadio, AMeasuredResponseIsInWhatItSendsAndInItsEcho) {
    AirSpec spec = quiet_pair(0);
    BurstAir plain(spec, {});
    spec.radios[0].tx_response = {{2013.0, 1.0}};
    spec.radios[1].tx_response = {{500.0, 1.0}};
    BurstAir measured(spec, {});
    for (const std::size_t radio : {0, 1}) {
        EXPECT_NEAR(capture(measured, probe(), radio).delay_ns() -
                        capture(plain, probe(), radio).delay_ns(),
                    2013.0, 0.004);
    }
    EXPECT_NEAR(measured.truth(0)[0].tx_delay_s - plain.truth(0)[0].tx_delay_s, 2013e-9, 1e-13);
}

}  // namespace
}  // namespace securend::air::test
