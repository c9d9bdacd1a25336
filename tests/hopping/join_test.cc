// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/hopping.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <random>

namespace securend::protocol {
namespace {

constexpr double kRate_hz = 25e6;
constexpr std::size_t kHops = 14;

struct Ray {
    double delay_ns;
    std::complex<double> gain;
};

HopPlan plan() {
    HopPlan hopping{kRate_hz, 2048, {}};
    for (std::size_t hop = 0; hop < kHops; ++hop) {
        hopping.hops.push_back({2.4e9 + static_cast<double>(hop) * kRate_hz * 27 / 64});
    }
    return hopping;
}

/// What one hop measures of these rays, if its receiver times the frame at `timed_ns`.
Outcome measured(std::size_t hop, const std::vector<Ray>& rays, double timed_ns) {
    const auto turn = [](double cycles) { return std::polar(1.0, -2 * std::numbers::pi * cycles); };
    // Each hop has a gain and a phase of its own.
    const auto own =
        (1.0 + static_cast<double>(hop % 3)) * turn(0.37 * static_cast<double>(hop * hop));
    Measurement measurement{.time_of_flight_s = 1e-9 * timed_ns};
    measurement.timed_frame.quality.snr_db = 30;
    for (std::size_t point = 0; point < kResponsePoints; ++point) {
        const double offset_hz = response_frequency(point) * kRate_hz;
        std::complex<double> gain;
        for (const Ray& ray : rays) {
            gain += ray.gain *
                    turn((plan().hops[hop].center_freq_hz + offset_hz) * ray.delay_ns * 1e-9);
        }
        measurement.timed_frame.channel.emplace_back(own * gain *
                                                     turn(-offset_hz * timed_ns * 1e-9));
    }
    return {measurement};
}

std::vector<Outcome> at_each_hop(const auto& measure) {
    std::vector<Outcome> outcomes(kHops);
    for (std::size_t hop = 0; hop < kHops; ++hop) {
        outcomes[hop] = measure(hop);
    }
    return outcomes;
}

double joined_ns(const std::vector<Outcome>& outcomes) {
    return 1e9 * join_hops(outcomes, plan()).value().time_of_flight_s;
}

TEST(JoinHops, FindsAWeakFirstPathThatNoHopResolves) {
    const auto outcomes = at_each_hop([&](std::size_t hop) {
        return measured(hop, {{100, 0.7}, {125, 1.0}}, 104.0 + static_cast<double>(hop));
    });
    EXPECT_NEAR(joined_ns(outcomes), 100.0, 1.0);
    const CorrelationProfile cir = join_hops(outcomes, plan())->profile;
    const auto peak = std::ranges::max_element(cir.magnitudes) - cir.magnitudes.begin();
    EXPECT_NEAR(static_cast<double>(peak) * cir.step_ns - cir.first_path_ns, 25.0, 2.0);
}

TEST(JoinHops, FindsAFaintFirstPathInsideTheMainLobeOfAStrongOne) {
    // The first path is 14 dB down, and 160 MHz resolves 6 ns.
    for (const double later_ns : {10.0, 13.0, 17.0, 40.0}) {
        const auto outcomes = at_each_hop([&](std::size_t hop) {
            return measured(hop, {{100, 0.2}, {100 + later_ns, 1.0}, {160, 0.3}}, 106);
        });
        EXPECT_NEAR(joined_ns(outcomes), 100.0, 1.5) << later_ns;
    }
}

TEST(JoinHops, GivesTheMeanOfHopsThatEachShowOnePath) {
    const auto outcomes = at_each_hop([&](std::size_t hop) {
        const double delay_ns = hop % 2 == 0 ? 100.0 : 120.0;
        return measured(hop, {{delay_ns, 1.0}}, delay_ns);
    });
    EXPECT_NEAR(joined_ns(outcomes), 110.0, 1e-6);
}

TEST(JoinHops, NoChannelsGainMoreThanTheAllowanceOnTheShortestHop) {
    std::mt19937_64 random(1);
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -53); };
    double earliest_ns = HUGE_VAL;
    for (int trial = 0; trial < 40; ++trial) {
        const auto outcomes = at_each_hop([&](std::size_t hop) {
            return measured(hop, {{200 * uniform(), 1.0}, {200 * uniform(), uniform()}},
                            hop == 0 ? 100 : 100 + 50 * uniform());
        });
        earliest_ns = std::min(earliest_ns, joined_ns(outcomes));
    }
    EXPECT_NEAR(earliest_ns, 100.0 - 0.2 * 40, 1e-6);
}

TEST(JoinHops, GivesNothingForAHopThatIsMissingOrHasNoChannel) {
    const auto whole =
        at_each_hop([&](std::size_t hop) { return measured(hop, {{100, 1.0}}, 100); });
    EXPECT_FALSE(join_hops(std::span(whole).first(kHops - 1), plan()));
    for (const FrequencyResponse& bad : {FrequencyResponse(), FrequencyResponse(kResponsePoints),
                                         FrequencyResponse(kResponsePoints, NAN)}) {
        std::vector<Outcome> outcomes = whole;
        outcomes[3].measurement->timed_frame.channel = bad;
        EXPECT_FALSE(join_hops(outcomes, plan()));
    }
}

}  // namespace
}  // namespace securend::protocol
