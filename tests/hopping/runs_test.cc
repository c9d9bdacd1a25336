// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/burst_air.h"
#include "tests/hopping/hop_attacks.h"
#include "tests/multi-host/lab.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <set>

namespace securend::testing {
namespace {

using nlohmann::json;
using protocol::Decision;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

calibration::RadioCalibration calibration_of(const scenario::Scenario& pair) {
    return calibrated(controller::virtual_bench_of(pair), 100);
}

TEST(Hopping, EveryFrameStaysInsideTheSpanAtWhateverRateTheRadiosGive) {
    for (const double span_hz : {25e6, 40e6, 80e6, 160e6, 700e6}) {
        for (const double rate_hz : {23e6, 25e6}) {
            const std::vector<double> carriers_hz = hopping_pair(span_hz).hop_carriers_hz(rate_hz);
            ASSERT_EQ(carriers_hz.size(), hopping_pair(span_hz).policy().exchanges_per_decision);
            EXPECT_LE(carriers_hz.back() + 0.375 * rate_hz, 2.45e9 + span_hz / 2);
            EXPECT_NEAR(carriers_hz.front() + carriers_hz.back(), 2 * 2.45e9, 1.0);
            EXPECT_GT(carriers_hz.back() - carriers_hz.front() + rate_hz, 0.85 * span_hz);
        }
    }
}

TEST(Hopping, SettingsThatCannotHopAreRefusedByName) {
    const auto refused = [](const char* cause) {
        return ThrowsMessage<InputError>(HasSubstr(cause));
    };
    EXPECT_THAT([] { hopping_pair(20e6); }, refused("from 25e6 to 700e6"));
    EXPECT_THAT([] { hopping_pair(40e6, {"protocol.exchanges_per_decision=2"}); },
                refused("each of its 3 hops"));
    EXPECT_THAT(
        [] { hopping_pair(40e6, {"relay.mallory.attack={tactic='per-hop', hop=[{index=3}]}"}); },
        refused("the hops are 0 to 2"));
    EXPECT_THAT([] { calibration_of(hopping_pair(160e6, {"radio.center_freq=5.99e9"})); },
                refused("cannot hop"));
}

TEST(Hopping, AB210HearsNothingUntilItHasLockedAndRecalibratesFarFromHome) {
    air::BurstAir air({.snr_db = 20, .radios = {{"a", "b210"}, {"b", "b210", {3, 0, 0}}}}, {});
    const std::vector<std::complex<float>> burst(100, 0.5F);
    EXPECT_DOUBLE_EQ(air.tune(1, 2.5e9, 1.0), 1.005);
    EXPECT_EQ(air.transmit(0, air.time_at(0, 1.004), burst).size(), 1U);
    EXPECT_EQ(air.transmit(0, air.time_at(0, 1.006), burst).size(), 2U);
    EXPECT_DOUBLE_EQ(air.tune(1, 2.56e9, 2.0), 2.1);
    EXPECT_DOUBLE_EQ(air.tune(1, 2.6e9, 3.0), 3.005);
}

TEST(Hopping, OnePathIsRangedToCentimetresThoughDelaysFollowTheCarrier) {
    const scenario::Scenario pair = hopping_pair(160e6, {"protocol.rounds=3"});
    calibration::RadioCalibration calibration = calibration_of(pair);
    for (const Decision& decision : decisions_of(pair, calibration)) {
        EXPECT_EQ(decision.reason, "ok");
        EXPECT_NEAR(decision.distance_m.value(), 30.0, 0.03);
    }
    std::set<double> loops_ns;
    for (const auto& radios : calibration.hopping.value().radios_by_hop) {
        loops_ns.insert(radios[0].tx_delay_ns + radios[0].rx_delay_ns);
    }
    EXPECT_GT(*loops_ns.rbegin() - *loops_ns.begin(), 0.2);

    calibration.hopping.reset();
    EXPECT_EQ(decisions_of(pair, calibration).front().reason, "uncalibrated");
    EXPECT_THAT(controller::guarantee_of(pair, {&calibration}).withheld, HasSubstr("hop_span_hz"));
}

TEST(Hopping, NineInTenMeasuredRoomsReadWithin1Point8MetresAndNoneMuchEarly) {
    const auto folder = dataset("channels");
    if (!folder) {
        GTEST_SKIP() << kNoDatasets;
    }
    scenario::Scenario pair = hopping_pair(160e6);
    const calibration::RadioCalibration calibration = calibration_of(pair);
    std::vector<double> errors_m;
    for (const char* room : {"los-01", "los-05", "los-13", "los-34", "los-40", "nlos-06", "nlos-09",
                             "nlos-11", "nlos-25", "nlos-37", "nlos-43"}) {
        for (const int take : {0, 2}) {
            pair.air.links.front().taps_file = *folder / fmt::format("{}-{}.csv", room, take);
            errors_m.push_back(decisions_of(pair, calibration).front().distance_m.value() - 30.0);
        }
    }
    std::ranges::sort(errors_m);
    EXPECT_GT(errors_m.front(), -0.5);
    EXPECT_LT(errors_m.back(), 1.8);
}

TEST(Hopping, ARelayGainsNothingByTreatingEachHopApart) {
    scenario::Scenario pair = hopping_pair(80e6);
    const calibration::RadioCalibration calibration = calibration_of(pair);
    const HopAttack best = best_hop_attack(pair, calibration, 16, 1);
    ASSERT_FALSE(best.moves.empty());
    EXPECT_LT(best.gain_m, controller::guarantee_of(pair, {&calibration}).measurement_error_m);

    const auto through = [&](const std::string& move) {
        return decisions_of(hopping_pair(80e6, {"air.link.0.up=false", "relay.mallory.enabled=true",
                                                "relay.mallory.attack={tactic='per-hop', hop=[{" +
                                                    move + "}]}"}),
                            calibration)
            .front();
    };
    // One of seven hops is held.
    EXPECT_NEAR(through("index=2, hold_ns=70, phase_deg=90, gain_db=-3").distance_m.value(),
                30.0 + (40 + 10) * kMetresPerNs, 0.05);
    EXPECT_EQ(through("index=6, drop=true").verdict, protocol::Verdict::no_result);
}

TEST(Hopping, TheGuaranteeCountsTheAllowanceWhereHopsCanShowSeveralPaths) {
    scenario::Scenario pair = hopping_pair(40e6);
    const calibration::RadioCalibration calibration = calibration_of(pair);
    const auto more_ns = [&](auto figure) {
        scenario::Scenario one_band = pair;
        one_band.radio.hop_span_hz.reset();
        return 1e9 * ((controller::guarantee_of(pair, {&calibration}).*figure)->every_frame_s -
                      (controller::guarantee_of(one_band, {&calibration}).*figure)->every_frame_s);
    };
    EXPECT_NEAR(more_ns(&controller::Guarantee::forwarding), 0.0, 0.01);
    EXPECT_NEAR(more_ns(&controller::Guarantee::reshaping), 8.0, 0.01);
    pair.air.links.front().taps_file = "room.csv";
    EXPECT_NEAR(more_ns(&controller::Guarantee::forwarding), 8.0, 0.01);
    EXPECT_NEAR(more_ns(&controller::Guarantee::reshaping), 8.0, 0.01);
}

/// Three hops at 5 MS/s keep the runs through gr-uhd quick.
constexpr const char* kSlowHops = R"(
[radio]
sample_rate = 5e6
hop_span_hz = 8e6
[air]
snr_db = 30
[protocol]
kind = "cr-tl"
tolerance_m = 2
reply_delay_ms = 5
rounds = 2
[[node]]
name = "alice"
position_m = [0, 0, 1]
device = "type=virtual"
virtual = { model = "b210" }
[[node]]
name = "bob"
position_m = [30, 0, 1]
device = "type=virtual"
)";

void expect_four_accepts(const ProgramResult& result, const std::filesystem::path& run) {
    ASSERT_EQ(result.exit_code, 0) << result.out << result.err;
    std::istringstream lines(content_of(run / "decisions.jsonl"));
    int count = 0;
    for (std::string line; std::getline(lines, line); ++count) {
        EXPECT_EQ(json::parse(line)["verdict"], "accept") << line;
        EXPECT_NEAR(json::parse(line)["distance_m"].get<double>(), 30.0, 0.2);
    }
    EXPECT_EQ(count, 4);
    EXPECT_EQ(run_securend({"audit", run}).exit_code, 0);
}

TEST(Hopping, ARecordingNamesEachCarrierAndReplays) {
    const ScratchFolder folder;
    const auto file = folder.write("hops.toml", std::string("format = 1") + kSlowHops);
    expect_four_accepts(run_securend({"run", file, "--record-bursts", "--out", folder / "run"}),
                        folder / "run");
    const json meta = json::parse(content_of(folder / "run/bob.sigmf-meta"));
    std::set<double> carriers_hz;
    for (const json& capture : meta["captures"]) {
        carriers_hz.insert(capture["core:frequency"].get<double>());
    }
    EXPECT_THAT(carriers_hz,
                ::testing::ElementsAre(2.45e9 - 5e6 * 27 / 64, 2.45e9, 2.45e9 + 5e6 * 27 / 64));
    const ProgramResult replay =
        run_securend({"replay", folder / "run", "--out", folder / "again"});
    ASSERT_EQ(replay.exit_code, 0) << replay.err;
    EXPECT_EQ(json::parse(content_of(folder / "again/run.json"))["pairs"][0]["accept"], 2);
}

TEST(Hopping, AnAgentHopsOnlyWithinItsOwnersBand) {
    Lab lab;
    const auto run_within = [&](const std::string& band, const std::string& out) {
        lab.agents.clear();
        lab.start_agent("roof", {"--device", "type=virtual", "--band", band});
        return run_securend({"run", lab.write_scenario(std::string(kSlowHops) + "host = \"roof\""),
                             "--out", lab.folder / out});
    };
    const ProgramResult narrow = run_within("2446e6:2454e6", "narrow");
    EXPECT_NE(narrow.exit_code, 0);
    EXPECT_THAT(narrow.err, HasSubstr("2445.38 to 2454.62 MHz"));
    expect_four_accepts(run_within("2445e6:2455e6", "wide"), lab.folder / "wide");
}

}  // namespace
}  // namespace securend::testing
