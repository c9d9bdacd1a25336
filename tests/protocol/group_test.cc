// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/blind_spot.h"
#include "tests/protocol/network.h"

#include <gtest/gtest.h>

#include <random>

namespace securend::protocol::testing {
namespace {

using Pairs = std::set<std::pair<std::size_t, std::size_t>>;

Pairs not_accepted(const Network::Decisions& decisions) {
    Pairs pairs;
    for (const auto& [pair, decision] : decisions) {
        if (decision.verdict != Verdict::accept) {
            pairs.insert(pair);
        }
    }
    return pairs;
}

Pairs pairs_with(std::size_t node, std::size_t count) {
    Pairs pairs;
    for (std::size_t other = 0; other < count; ++other) {
        if (other != node) {
            pairs.insert({{node, other}, {other, node}});
        }
    }
    return pairs;
}

/// The four frames between nodes 1 and 2 come in this order, if node 0 opens.
std::size_t place_among_four(std::size_t from, const Frame& frame) {
    return (type_of(frame) == "second-pass" ? 2 : 0) + from - 1;
}

void delay_between_1_and_2(Network& network, const std::array<double, 4>& delays_s) {
    network.adversary = [=](std::size_t from, std::size_t to, const Frame& frame) {
        const bool held = from * to == 2 && type_of(frame) != "report";
        return std::vector<Copy>{{frame, held ? delays_s.at(place_among_four(from, frame)) : 0.0}};
    };
}

TEST(GroupRound, TwelveNodesOnFreeClocksMeasureEveryPairWithFiveFramesEach) {
    Network network("cr-tl", 12);
    for (const std::size_t opener : {0, 5}) {
        network.sent.clear();
        const Network::Decisions decisions = network.decide(opener);
        ASSERT_EQ(decisions.size(), 12U * 11U);
        EXPECT_EQ(network.sent.size(), 12U * 5U);
        for (const auto& [pair, decision] : decisions) {
            ASSERT_EQ(decision.reason, "ok");
            // Clocks that are 20 ppm off scale a distance by as much.
            const double true_m = network.distance_m(pair.first, pair.second);
            EXPECT_NEAR(decision.distance_m.value(), true_m, 2e-4 + 20e-6 * true_m);
        }
    }
}

TEST(GroupRound, EachDirectionIsDeclaredAtItsMiddleFrame) {
    Network network("cr-t", 3);
    const Network::Decisions decisions = network.decide();
    std::array<double, 4> left_s{};
    for (const auto& [from, frame, true_s] : network.sent) {
        if (from != 0 && type_of(frame) != "report") {
            left_s.at(place_among_four(from, frame)) = true_s;
        }
    }
    const double flight_s = network.distance_m(1, 2) / kC;
    const auto declared_s = [&](std::size_t verifier, std::size_t which) {
        const Declaration& declaration =
            decisions.at({verifier, 3 - verifier}).declarations.at(which);
        EXPECT_EQ(which == 0 ? declaration.to : declaration.from, "n" + std::to_string(verifier));
        return network.members[verifier].true_time_of(declaration.time);
    };
    EXPECT_NEAR(declared_s(1, 0), left_s[1] + flight_s, 1e-9);
    EXPECT_NEAR(declared_s(1, 1), left_s[2], 1e-9);
    EXPECT_NEAR(declared_s(2, 0), left_s[2] + flight_s, 1e-9);
    EXPECT_NEAR(declared_s(2, 1), left_s[1], 1e-9);
}

TEST(GroupRound, NodesThatAreToldEarlyOrLateTakeTheirSlotsFromTheAir) {
    Network network("cr-tl", 7);
    network.report_delay_s = 0.1;
    const std::array told_after_ms{20.0, 0.0, 19.0, 18.0, 45.0, 17.0, 16.0};
    for (std::size_t i = 0; i < told_after_ms.size(); ++i) {
        network.members[i].told_after_s = 1e-3 * told_after_ms.at(i);
    }
    EXPECT_EQ(not_accepted(network.decide()), Pairs());
}

TEST(GroupRound, ALostFrameCostsOnlyItsPair) {
    for (const std::string type : {"first-pass", "second-pass", "report"}) {
        for (const std::size_t sender : {0, 3}) {
            Network network("cr-tl", 7);
            network.adversary = [&](std::size_t from, std::size_t to, const Frame& frame) {
                const bool lost = from == sender && to == 5 && type_of(frame) == type;
                return lost ? std::vector<Copy>() : std::vector<Copy>{{frame}};
            };
            const Network::Decisions decisions = network.decide();
            EXPECT_EQ(not_accepted(decisions),
                      type == "report" ? Pairs({{5, sender}}) : Pairs({{5, sender}, {sender, 5}}));
            EXPECT_EQ(decisions.at({5, sender}).reason, "frame-missed");
        }
    }
}

TEST(GroupRound, ASilentNodeCostsOnlyItsPairsEvenIfItShouldOpen) {
    for (const std::size_t silent : {0, 2}) {
        Network network("cr-tl", 5);
        network.members[silent].silent = true;
        const Network::Decisions decisions = network.decide();
        EXPECT_EQ(not_accepted(decisions), pairs_with(silent, 5));
        EXPECT_EQ(decisions.at({4, silent}).reason, "nothing-heard");
    }
}

TEST(GroupRound, AFaultDuringThePassesCostsOnlyItsNodesPairs) {
    for (int at_ms = 3; at_ms < 120; at_ms += 4) {
        Network network("cr-tl", 4);
        int step = 0;
        network.on_step = [&] {
            if (++step == at_ms) {
                const Timestamp now = network.members[2].clock_at(network.now_s);
                network.members[2].node->on_gap({now, now + 1e-7});
            }
        };
        const Network::Decisions decisions = network.decide();
        EXPECT_EQ(not_accepted(decisions), pairs_with(2, 4)) << at_ms;
        EXPECT_EQ(decisions.at({2, 0}).reason, "overflow");
        EXPECT_EQ(not_accepted(network.decide()), Pairs()) << at_ms;
    }
}

TEST(GroupRound, ANodeSignsNothingThatItsRadioHasNotConfirmed) {
    Network network("cr-t", 3);
    network.report_delay_s = 1.0;
    EXPECT_EQ(network.decide().at({0, 1}).reason, "unconfirmed-burst");
    EXPECT_EQ(network.sent.size(), 6U);
}

TEST(GroupRound, OneWrongStampHidesNoRelay) {
    for (std::size_t frame = 0; frame < 4; ++frame) {
        for (double early_s = 10e-9; early_s < 20e-6; early_s *= 1.2) {
            Network network("cr-t", 3);
            std::array<double, 4> delays_s{400e-9, 400e-9, 400e-9, 400e-9};
            delays_s.at(frame) -= early_s;
            delay_between_1_and_2(network, delays_s);
            ASSERT_NE(network.decide(2).at({1, 2}).verdict, Verdict::accept)
                << frame << " " << early_s;
        }
    }
}

TEST(GroupRound, TheBlindSpotIsWhereARelayOfOneDirectionIsCaught) {
    for (const double scale : {0.99, 1.01}) {
        Network network("cr-tl", 3);
        const BlindSpot spot = blind_spot(network.members[0].settings.policy, 0.0, 0.0).value();
        EXPECT_NEAR(spot.any_frame_s * kC, 2.0, 1e-9);
        const double delay_s = scale * spot.any_frame_s;
        delay_between_1_and_2(network, {delay_s, 0.0, delay_s, 0.0});
        EXPECT_EQ(not_accepted(network.decide()), scale < 1 ? Pairs() : Pairs({{1, 2}, {2, 1}}));
    }
}

TEST(GroupRound, OfTwoRejectsTheLongerRangeIsGiven) {
    // Node 1 claims to stand 1 km away, so a range without the relayed frame is too short.
    Network network("cr-tl", 3);
    network.members[1].settings.location = Location{1000, 0, 0};
    delay_between_1_and_2(network, {0.0, 0.0, 1e4 / kC, 0.0});
    const Network::Decisions decisions = network.decide();
    for (const auto& pair : Pairs({{1, 2}, {2, 1}})) {
        EXPECT_EQ(decisions.at(pair).reason, "longer-than-locations");
        EXPECT_NEAR(decisions.at(pair).distance_m.value(), network.distance_m(1, 2) + 5e3, 10.0);
    }
}

// The relay delays any of the four frames by up to three periods, and moves the nodes' slots by
// delaying the opening. A direction that is accepted must not have had its declared frame delayed
// by more than the blind spot.
TEST(GroupRound, NoDelaysShortenADistanceOrHideTheDeclaredFrame) {
    std::mt19937_64 random(1);
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -53); };
    std::size_t accepted = 0;
    std::size_t out_of_order = 0;
    for (int trial = 0; trial < 600; ++trial) {
        Network network("cr-tl", 3);
        network.frames_collide = false;
        network.set_policy([](Policy& policy) { policy.group_slot_s = 0.02; });
        std::map<std::pair<std::size_t, std::string>, double> delays_s;
        const double longest_s = trial % 2 == 0 ? 30e-9 : 0.15;
        network.adversary = [&](std::size_t from, std::size_t to, const Frame& frame) {
            const double delay_s = uniform() < 0.5 ? 0.0 : longest_s * std::pow(1e-3, uniform());
            if (from * to == 2) {
                delays_s[{from, type_of(frame)}] = delay_s;
            }
            return std::vector<Copy>{{frame, from == 0 ? 0.03 * uniform() : delay_s}};
        };
        const Decision decision = network.decide(random() % 3).at({1, 2});
        out_of_order += decision.reason == reason::kOutOfOrder ? 1 : 0;
        ASSERT_GT(decision.distance_m.value_or(HUGE_VAL), network.distance_m(1, 2) - 1e-3) << trial;
        for (const Declaration& declaration : decision.declarations) {
            const FrameTime& frame =
                *std::ranges::find(decision.frames, declaration.time, &FrameTime::time);
            ASSERT_EQ(frame.sent, declaration.from == "n1");
            ASSERT_LT(delays_s.at({frame.sent ? 1 : 2, frame.type}) * kC, 2.0 + 1e-3) << trial;
            ++accepted;
        }
    }
    EXPECT_GT(accepted, 200U);
    EXPECT_GT(out_of_order, 10U);
}

TEST(GroupRound, NoFlippedBitOfAReportOrOfANonceIsAccepted) {
    Network network("cr-tl", 2);
    network.set_policy([](Policy& policy) { policy.timeout_s = 0.06; });
    ASSERT_EQ(not_accepted(network.decide()), Pairs());
    const std::size_t report_bits = 8 * (16 + std::get<Frame>(network.sent.back()).payload.size());
    network.frames_collide = false;
    for (const auto& [type, bits] : std::map<std::string, std::size_t>{
             {"first-pass", 128}, {"second-pass", 128}, {"report", report_bits}}) {
        for (std::size_t bit = 0; bit < bits; ++bit) {
            network.adversary = [&](std::size_t, std::size_t, Frame frame) {
                if (const std::size_t byte = bit / 8; type_of(frame) == type) {
                    (byte < 16 ? frame.seed[byte] : frame.payload[byte - 16]) ^= 1U << (bit % 8);
                }
                return std::vector<Copy>{{frame}};
            };
            ASSERT_EQ(not_accepted(network.decide()).size(), 2U) << type << " bit " << bit;
        }
    }
}

TEST(GroupRound, FramesOfAnEarlierRoundAreNotAccepted) {
    for (const std::set<std::string>& replayed :
         std::vector<std::set<std::string>>{{"report"},
                                            {"first-pass"},
                                            {"second-pass"},
                                            {"first-pass", "second-pass", "report"}}) {
        Network earlier("naive", 2);
        ASSERT_EQ(not_accepted(earlier.decide()), Pairs());
        // The keys, the run's id, the round and the clocks are all the same again.
        Network network("naive", 2);
        network.seed = 2;
        network.adversary = [&](std::size_t from, std::size_t, const Frame& frame) {
            for (const auto& [sender, old, left_s] : earlier.sent) {
                if (from == 1 && sender == 1 && type_of(old) == type_of(frame) &&
                    replayed.contains(type_of(old))) {
                    return std::vector<Copy>{{old}};
                }
            }
            return std::vector<Copy>{{frame}};
        };
        EXPECT_FALSE(network.decide().at({0, 1}).distance_m) << *replayed.begin();
    }
}

TEST(GroupRound, FramesUnderAnotherNameOrPassAreNotAccepted) {
    const SigningKey outsider(KeySeed{66});
    // Node 0 is given node 1's frames as node 2's, and the other way round.
    Network renamed("naive", 3);
    renamed.adversary = [&](std::size_t from, std::size_t to, Frame frame) {
        if (to == 0 && type_of(frame) != "report") {
            PassFrame message = std::get<PassFrame>(*decode(frame));
            message.sender = id_of(from == 1 ? "n2" : "n1");
            frame = encode(message, frame.seed, {}, outsider);
        }
        return std::vector<Copy>{{frame}};
    };
    const Network::Decisions decisions = renamed.decide();
    EXPECT_FALSE(decisions.at({0, 1}).distance_m);
    EXPECT_FALSE(decisions.at({0, 2}).distance_m);

    // The first frame comes as the second too, or the two change places.
    for (const bool swaps : {false, true}) {
        Network network("naive", 2);
        network.adversary = [&](std::size_t from, std::size_t, const Frame& frame) {
            if (from == 0 || type_of(frame) == "report") {
                return std::vector<Copy>{{frame}};
            }
            PassFrame message = std::get<PassFrame>(*decode(frame));
            message.pass ^= 1U;
            const Copy other{encode(message, frame.seed, {}, outsider), 0.5e-3};
            return swaps ? std::vector{other} : std::vector<Copy>{{frame}, other};
        };
        for (const auto& [pair, decision] : network.decide()) {
            EXPECT_EQ(decision.distance_m.has_value(), !swaps);
            EXPECT_NEAR(decision.distance_m.value_or(7.071), 7.071, 1e-3);
        }
    }
}

TEST(GroupRound, AForgedReportIsRejectedAndDoesNotDisplaceTheTrueOne) {
    for (const bool true_one_follows : {false, true}) {
        Network network("cr-t", 2);
        network.adversary = [&](std::size_t, std::size_t, const Frame& frame) {
            if (type_of(frame) != "report") {
                return std::vector<Copy>{{frame}};
            }
            const Copy forged{encode(*decode(frame), Seed{9}, {"cr-t"}, SigningKey(KeySeed{66}))};
            return true_one_follows ? std::vector<Copy>{forged, {frame, 5e-3}}
                                    : std::vector{forged};
        };
        EXPECT_EQ(network.decide().at({0, 1}).reason, true_one_follows ? "ok" : "bad-signature");
    }
    Network mixed("cr-t", 3);
    mixed.members[2].settings.policy.kind = find_kind("naive");
    EXPECT_EQ(not_accepted(mixed.decide()), pairs_with(2, 3));
}

TEST(GroupRound, AveragesItsExchanges) {
    Network network("cr-t", 3);
    network.set_policy([](Policy& policy) { policy.exchanges_per_decision = 2; });
    network.adversary = [&](std::size_t, std::size_t, const Frame& frame) {
        return std::vector<Copy>{{frame, network.sent.size() > 9 ? 4.0 / kC : 0.0}};
    };
    const Network::Decisions decisions = network.decide();
    ASSERT_EQ(decisions.size(), 6U);
    EXPECT_NEAR(decisions.at({2, 1}).distance_m.value(), network.distance_m(1, 2) + 2.0, 1e-3);
}

TEST(GroupRound, AFullReportFillsAFrameAndRoundsForTheWorse) {
    const GroupReport::Entry entry{
        {}, {-0.0312345678901, 0.1234567890123}, {17.3, 0.123, 0.987, -35.1}};
    const GroupReport report{.period_s = 0.07, .location = Location{}, .entries = {5, entry}};
    const Frame frame = encode(report, {}, {}, SigningKey(KeySeed{}));
    EXPECT_EQ(frame.payload.size(), kMaxPayloadBytes);
    const GroupReport::Entry read = std::get<GroupReport>(decode(frame).value()).entries.at(4);
    for (const std::size_t pass : {0, 1}) {
        EXPECT_GE(read.arrivals_s.at(pass), entry.arrivals_s.at(pass));
        EXPECT_LT(read.arrivals_s.at(pass), entry.arrivals_s.at(pass) + 0.3e-12);
    }
    EXPECT_EQ(read.quality.snr_db, 17.0);
    EXPECT_NEAR(read.quality.time_sigma_ns, 0.128, 1e-9);
    EXPECT_EQ(read.quality.integrity, 251 / 255.0);
    EXPECT_EQ(read.quality.shape_score_db, -35.0);
}

TEST(GroupRound, AutopilotsTakeTurnsToOpenAndPassOverASilentNode) {
    for (const bool first_is_silent : {false, true}) {
        Network network("cr-tl", 5);
        for (Network::Member& member : network.members) {
            member.autopilot.emplace(std::vector<std::string>(), 0.6,
                                     Entropy::seeded(2, member.settings.name));
        }
        network.members[0].silent = first_is_silent;
        network.run_for(4.2);
        std::map<std::string, int> accepts;
        for (const Decision& decision : network.members[3].output.decisions) {
            accepts[decision.peer] += decision.verdict == Verdict::accept ? 1 : 0;
        }
        EXPECT_EQ(accepts, (std::map<std::string, int>{
                               {"n0", first_is_silent ? 0 : 7}, {"n1", 7}, {"n2", 7}, {"n4", 7}}));
    }
}

}  // namespace
}  // namespace securend::protocol::testing
