// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/blind_spot.h"
#include "tests/protocol/two_nodes.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace securend::protocol::testing {
namespace {

using Code = TransmitReport::Code;

TEST(Node, EveryProtocolMeasuresTheGeometryThroughItsHardwareDelays) {
    for (const std::string& kind : kind_names()) {
        for (const bool double_sided : {false, true}) {
            TwoNodes pair(kind, 30.0, double_sided);
            pair.alice.settings.delays = pair.alice.hardware = {1.5e-6, 0.7e-6};
            pair.bob.settings.delays = pair.bob.hardware = {4.0e-6, 2.2e-6};
            const Decision decision = pair.decide();
            EXPECT_EQ(decision.verdict, Verdict::accept) << kind;
            EXPECT_NEAR(decision.distance_m.value(), 30.0, 1e-4) << kind;
            EXPECT_NEAR(decision.tof_ns.value(), 100.069, 1e-3) << kind;
            EXPECT_EQ(decision.declarations.size(), kind.starts_with("b-") ? 1U : 2U) << kind;
            EXPECT_EQ(decision.location_distance_m.has_value(), kind.ends_with("tl")) << kind;
        }
    }
}

TEST(Node, DriftSpoilsThePapersFormAndNotTheDoubleSidedOne) {
    for (const bool double_sided : {false, true}) {
        TwoNodes pair("cr-t", 30.0, double_sided);
        pair.alice.clock_ppm = 2.0;
        pair.bob.clock_ppm = -2.0;
        pair.bob.clock_start = {17, 0.3};
        const double drift_m = double_sided ? 0.0 : kC * 4e-6 * 10e-3 / 2.0;
        EXPECT_NEAR(pair.decide().distance_m.value(), 30.0 + drift_m, 1e-3);
    }
}

TEST(Node, VerdictsTurnAtTheEdgesOfTheBand) {
    struct Case {
        std::string kind;
        double distance_m;
        double extra_m;
        std::string reason;
    };
    for (const Case& test : std::vector<Case>{{"b-t", 100.99, 0, "ok"},
                                              {"b-t", 101.01, 0, "beyond-range"},
                                              {"cr-t", 101.01, 0, "beyond-range"},
                                              {"cr-t", 0.5, -1.49, "ok"},
                                              {"cr-t", 0.5, -1.51, "negative-distance"},
                                              {"b-t", 0.5, -1.51, "negative-distance"},
                                              {"b-tl", 0.5, -1.51, "negative-distance"},
                                              {"cr-tl", 500, 0.99, "ok"},
                                              {"cr-tl", 30, 1.01, "longer-than-locations"},
                                              {"b-tl", 30, -1.01, "shorter-than-locations"},
                                              {"naive", 30, 1e6, "ok"}}) {
        TwoNodes pair(test.kind, test.distance_m);
        pair.flight_s += test.extra_m / kC;
        const Decision decision = pair.decide();
        EXPECT_EQ(decision.reason, test.reason) << test.kind << " " << test.extra_m;
        EXPECT_EQ(decision.verdict, test.reason == "ok" ? Verdict::accept : Verdict::reject);
    }
}

TEST(Node, TheBandCanBeNarrowerOnItsShortSide) {
    for (const auto& [extra_m, reason] :
         std::map<double, std::string>{{-0.51, "shorter-than-locations"},
                                       {-0.49, "ok"},
                                       {3.99, "ok"},
                                       {4.01, "longer-than-locations"}}) {
        TwoNodes pair("cr-tl", 30.0);
        pair.set_policy([](Policy& policy) {
            policy.tolerance_m = 4.0;
            policy.short_tolerance_m = 0.5;
        });
        pair.flight_s += extra_m / kC;
        EXPECT_EQ(pair.decide().reason, reason) << extra_m;
    }
}

TEST(Node, ExplainsARejectInMetres) {
    TwoNodes pair("cr-tl", 30.0);
    pair.flight_s = 42.0 / kC;
    EXPECT_EQ(explain(pair.decide()), "11.0 m longer than the locations allow");
}

TEST(Node, WithoutACalibrationShowsTheRangeAndAcceptsNothing) {
    TwoNodes pair("naive", 30.0);
    pair.alice.settings.delays.reset();
    const Decision decision = pair.decide();
    EXPECT_EQ(decision.verdict, Verdict::reject);
    EXPECT_EQ(decision.reason, "uncalibrated");
    EXPECT_NEAR(decision.distance_m.value(), 30.0, 1e-4);
}

TEST(Node, WithoutALocationTlProtocolsGiveNoResult) {
    TwoNodes pair("cr-tl", 30.0);
    pair.bob.settings.location.reset();
    const Decision decision = pair.decide();
    EXPECT_EQ(decision.verdict, Verdict::no_result);
    EXPECT_EQ(decision.reason, "no-location");
}

TEST(Node, SilenceIsNoResult) {
    for (const std::string kind : {"b-t", "cr-t"}) {
        TwoNodes pair(kind, 30.0);
        pair.adversary = [](const Frame&) { return std::vector<Copy>{}; };
        const Decision decision = pair.decide();
        EXPECT_EQ(decision.verdict, Verdict::no_result);
        EXPECT_EQ(decision.reason, "nothing-heard");
        EXPECT_FALSE(decision.distance_m);
    }
}

TEST(NeighborTable, EntriesExpireAndARejectDoesNotEvictThem) {
    TwoNodes pair("cr-tl", 30.0);
    pair.set_policy([](Policy& policy) { policy.neighbor_lifetime_s = 0.5; });
    const Decision accepted = pair.decide();
    pair.alice.node->commit(accepted);
    pair.delay({{"response", 1e-6}});
    pair.alice.node->commit(pair.decide());
    ASSERT_EQ(pair.alice.node->neighbors().size(), 1U);
    EXPECT_EQ(pair.alice.node->neighbors()[0].name, "bob");
    EXPECT_TRUE(pair.alice.node->neighbors()[0].both_ways);
    pair.idle_for(0.5);
    EXPECT_TRUE(pair.alice.node->neighbors().empty());
}

TEST(Faults, ALateReplyIsNotVouchedForEvenIfTheReportIsSlow) {
    TwoNodes pair("naive", 30.0);
    pair.report_delay_s = 0.1;
    pair.reports = [](const Frame& frame) {
        return type_of(frame) == "response" ? std::vector{Code::late, Code::ended}
                                            : std::vector{Code::ended};
    };
    EXPECT_EQ(pair.decide().verdict, Verdict::no_result);
    EXPECT_EQ(pair.bob.output.faults, std::vector<std::string>{"late-burst"});
    EXPECT_EQ(std::ranges::count(pair.sent, "authenticator", type_of), 0);

    pair.reports = [](const Frame&) { return std::vector{Code::ended}; };
    EXPECT_EQ(pair.decide().verdict, Verdict::accept);
}

TEST(Faults, AVerifierWaitsForTheReportsOnItsOwnFrames) {
    for (const auto& [codes, reason] :
         std::map<std::vector<Code>, std::string>{{{Code::underflow, Code::ended}, "underflow"},
                                                  {{Code::lost_packet}, "lost-packet"},
                                                  {{}, "unconfirmed-burst"}}) {
        TwoNodes pair("cr-tl", 30.0);
        pair.report_delay_s = 0.1;
        pair.reports = [faulty = codes](const Frame& frame) {
            return type_of(frame) == "final" ? faulty : std::vector{Code::ended};
        };
        const Decision decision = pair.decide();
        EXPECT_EQ(decision.reason, reason);
        EXPECT_FALSE(decision.distance_m);
    }
}

TEST(Faults, AGapAtAnyMomentOfAnExchangeVoidsIt) {
    for (int at_ms = 2; at_ms < 40; ++at_ms) {
        TwoNodes pair("cr-tl", 30.0);
        int step = 0;
        pair.on_step = [&] {
            if (++step == at_ms) {
                const Timestamp now = pair.alice.clock_at(pair.now_s);
                pair.alice.node->on_gap({now, now + 1e-7});
            }
        };
        EXPECT_EQ(pair.decide().reason, "overflow") << at_ms;
        EXPECT_EQ(pair.decide().verdict, Verdict::accept) << at_ms;
    }
}

TEST(Faults, TheEchoShowsAChangedHardwareDelay) {
    TwoNodes pair("cr-t", 30.0);
    pair.alice.settings.delays = pair.alice.hardware = {1e-6, 2e-6, 3e-6, 3e-9};
    EXPECT_EQ(pair.decide().verdict, Verdict::accept);
    pair.alice.hardware.receive_s -= 5e-9;
    EXPECT_EQ(pair.decide().reason, "hardware-delay-changed");
}

TEST(Faults, ADelayThatIsWrongOnlyWhileTheChallengeArrivesGivesNoResult) {
    // Bob stamps the challenge 200 ns early, which takes a relay's 50 ns off the time of flight.
    TwoNodes pair("cr-tl", 30.0);
    pair.bob.clock_ppm = 12.0;
    const auto decide_with = [&](double challenge_s, double others_s) {
        pair.delay({{"challenge", challenge_s}, {"response", others_s}, {"final", others_s}});
        return pair.decide();
    };
    EXPECT_EQ(decide_with(50e-9, 50e-9).reason, reason::kLongerThanLocations);
    EXPECT_EQ(decide_with(-150e-9, 50e-9).reason, reason::kDelayChanged);
    EXPECT_EQ(decide_with(0.0, 0.0).reason, reason::kOk);
    // An oscillator may wander meanwhile.
    pair.bob.clock_ppm += 0.1;
    EXPECT_EQ(decide_with(0.0, 0.0).reason, reason::kOk);
}

TEST(BlindSpot, IsWhereARelayTurnsFromMissedToCaught) {
    const std::vector<std::string> all{"beacon", "challenge", "response", "final"};
    const auto accepts = [](const std::string& kind, bool double_sided,
                            const std::vector<std::string>& types, double delay_s) {
        TwoNodes pair(kind, 1e-4, double_sided);
        std::map<std::string, double> delays_s;
        for (const std::string& type : types) {
            delays_s[type] = delay_s;
        }
        pair.delay(delays_s);
        return pair.decide().verdict == Verdict::accept;
    };
    for (const std::string kind : {"b-t", "b-tl", "cr-t", "cr-tl"}) {
        for (const bool double_sided : {false, true}) {
            const BlindSpot spot =
                blind_spot({.kind = find_kind(kind), .double_sided = double_sided}, 0, 0).value();
            EXPECT_NEAR(spot.every_frame_s * kC, kind.ends_with("tl") ? 1.0 : 101.0, 1e-9);
            for (const double scale : {0.999, 1.001}) {
                EXPECT_EQ(accepts(kind, double_sided, all, scale * spot.every_frame_s), scale < 1);
                EXPECT_EQ(accepts(kind, double_sided, {"beacon", "response"},
                                  scale * spot.one_direction_s),
                          scale < 1);
                EXPECT_EQ(
                    accepts(kind, double_sided, {"beacon", "challenge"}, scale * spot.any_frame_s),
                    scale < 1);
            }
        }
    }
    EXPECT_FALSE(blind_spot({.kind = find_kind("naive")}, 0, 0));
}

TEST(BlindSpot, GrowsByWhatARelayGainsOverACable) {
    const Policy coax{.kind = find_kind("b-tl"), .propagation_speed_m_s = kC / 1.5};
    EXPECT_NEAR(blind_spot(coax, 0.2, 15.0 / kC)->any_frame_s * kC, 1.5 * 1.2 + 0.5 * 30.0, 1e-9);
}

TEST(Messages, TheLongestPayloadsAreAsDeclared) {
    const SigningKey key(KeySeed{});
    Authenticator proof{.quality = {.shape_score_db = -35.1}, .location = Location{}};
    proof.second_side.emplace(Authenticator::SecondSide{});
    EXPECT_EQ(std::get<Authenticator>(*decode(encode(proof, {}, {}, key))).quality.shape_score_db,
              -35.0);
    EXPECT_EQ(encode(proof, {}, {}, key).payload.size(), kLongestPayloadBytes);
    EXPECT_EQ(encode(Challenge{}, {}, {}, key).payload.size(), kLongestAnsweredPayloadBytes);
    EXPECT_LE(kLongestPayloadBytes, kMaxPayloadBytes);
}

TEST(Crypto, SignsTheFirstVectorOfRfc8032) {
    KeySeed seed{};
    ASSERT_TRUE(from_hex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60", seed));
    EXPECT_EQ(to_hex(SigningKey(seed).public_key()),
              "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a");
    EXPECT_TRUE(to_hex(SigningKey(seed).sign({})).starts_with("e5564300c360ac729086e2cc806e828a"));
}

}  // namespace
}  // namespace securend::protocol::testing
