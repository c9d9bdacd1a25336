// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/protocol/two_nodes.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>

namespace securend::protocol::testing {
namespace {

bool is_signed(const Frame& frame) {
    return type_of(frame) == "beacon" || type_of(frame) == "authenticator";
}

bool holds(const auto& property) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): RapidCheck takes its seed no other way
    setenv("RC_PARAMS", "seed=1 max_success=400", 0);
    return rc::check(property);
}

/// From a picosecond to ten milliseconds, evenly in the exponent.
double any_delay_s() {
    return std::pow(10.0, *rc::gen::resize(100, rc::gen::inRange(-1200, -200)) / 100.0);
}

TEST(Adversary, DelayingAnyOneFrameNeverShortensADistance) {
    EXPECT_TRUE(holds([] {
        const std::string kind = *rc::gen::elementOf(kind_names());
        const bool double_sided = *rc::gen::arbitrary<bool>();
        const bool free_clocks = double_sided && !kind.starts_with("b-");
        const double distance_m = *rc::gen::inRange(1, 3000) / 10.0;
        TwoNodes pair(kind, distance_m, double_sided);
        pair.alice.clock_ppm = free_clocks ? *rc::gen::inRange(-25, 26) / 10.0 : 0.0;
        pair.bob.clock_ppm = free_clocks ? *rc::gen::inRange(-25, 26) / 10.0 : 0.0;
        const double honest_m = pair.decide().distance_m.value();
        RC_ASSERT(std::abs(honest_m - distance_m) < 1e-3);

        pair.delay({{type_of(*rc::gen::elementOf(pair.sent)), any_delay_s()}});
        // Holding one outer frame looks like a fault of the peer's radio, and may give no result.
        const Decision held = pair.decide();
        RC_ASSERT(held.reason == reason::kDelayChanged ||
                  held.distance_m.value() >= honest_m - 1e-6);
    }));
}

TEST(Adversary, HoldingBackTheAuthenticatorHidesNoRelay) {
    TwoNodes pair("cr-tl", 30.0);
    pair.delay({{"challenge", 1e-6}, {"response", 1e-6}, {"final", 1e-6}, {"authenticator", 3e-6}});
    EXPECT_NEAR(pair.decide().distance_m.value(), 30.0 + kC * 1e-6, 1e-3);
}

TEST(Adversary, NoFlippedBitOfASignedFrameIsAccepted) {
    for (const std::string kind : {"b-tl", "cr-tl"}) {
        TwoNodes pair(kind, 30.0);
        pair.set_policy([](Policy& policy) { policy.timeout_s = 0.05; });
        ASSERT_EQ(pair.decide().verdict, Verdict::accept);
        const std::size_t bytes = Seed().size() + pair.sent.back().payload.size();
        for (std::size_t bit = 0; bit < 8 * bytes; ++bit) {
            pair.adversary = [&](Frame frame) {
                const std::size_t byte = bit / 8;
                if (is_signed(frame)) {
                    (byte < 16 ? frame.seed[byte] : frame.payload[byte - 16]) ^= 1U << (bit % 8);
                }
                return std::vector<Copy>{{frame}};
            };
            ASSERT_NE(pair.decide().verdict, Verdict::accept) << kind << " bit " << bit;
        }
    }
}

TEST(Adversary, AnAlteredNonceIsNotAccepted) {
    for (const std::string type : {"challenge", "response", "final"}) {
        TwoNodes pair("naive", 30.0);
        pair.adversary = [&](Frame frame) {
            frame.seed[3] ^= type_of(frame) == type ? 1U : 0U;
            return std::vector<Copy>{{frame}};
        };
        EXPECT_NE(pair.decide().verdict, Verdict::accept) << type;
    }
}

TEST(Adversary, AForgedOrUnknownKeyIsRejected) {
    for (const std::string& kind : kind_names()) {
        TwoNodes forged(kind, 30.0);
        forged.bob.key = SigningKey(KeySeed{66});
        EXPECT_EQ(forged.decide().reason, "bad-signature") << kind;

        TwoNodes unknown(kind, 30.0);
        unknown.alice.settings.trusted_keys.erase("bob");
        const Decision decision = unknown.decide();
        EXPECT_EQ(decision.reason, "unknown-key") << kind;
        EXPECT_EQ(decision.verdict, Verdict::reject) << kind;
    }
}

TEST(Adversary, ASignatureIsUselessInAnotherProtocol) {
    for (const auto& [verifier, prover] : std::map<std::string, std::string>{
             {"cr-t", "naive"}, {"naive", "cr-tl"}, {"cr-tl", "cr-t"}, {"b-t", "b-tl"}}) {
        TwoNodes pair(verifier, 30.0);
        pair.bob.settings.policy.kind = find_kind(prover);
        EXPECT_EQ(pair.decide().reason, "bad-signature") << verifier;
    }
}

TEST(Adversary, FramesOfAnEarlierRunAreNotAcceptedThoughTheClocksReadTheSame) {
    for (const std::string& kind : kind_names()) {
        TwoNodes earlier(kind, 30.0);
        ASSERT_EQ(earlier.decide().verdict, Verdict::accept);

        TwoNodes pair(kind, 30.0);
        pair.seed = 2;
        pair.alice.settings.run = pair.bob.settings.run = {7};
        std::size_t next = 0;
        pair.adversary = [&](const Frame& frame) {
            const Frame& old = earlier.sent.at(next++);
            return std::vector<Copy>{{type_of(frame) == "challenge" ? frame : old}};
        };
        EXPECT_NE(pair.decide().verdict, Verdict::accept) << kind;
    }
}

TEST(Adversary, FramesOfAnEarlierRoundAreNotAccepted) {
    for (const std::string& kind : kind_names()) {
        // Alice never hears the first round, so its frames are new to her in the second.
        TwoNodes pair(kind, 30.0, false);
        pair.adversary = [](const Frame& frame) {
            return type_of(frame) == "challenge" ? std::vector<Copy>{{frame}} : std::vector<Copy>{};
        };
        pair.decide();
        ASSERT_TRUE(is_signed(pair.sent.back()));
        pair.adversary = [](const Frame&) { return std::vector<Copy>{}; };
        double at_s = pair.now_s + 0.012;
        for (const Frame& frame : std::vector(pair.sent)) {
            pair.deliver(pair.alice, frame, at_s += 0.01);
        }
        EXPECT_EQ(pair.decide().verdict, Verdict::no_result) << kind;
    }
}

TEST(Adversary, AliceCannotBeMadeToAnswerHerOwnChallenge) {
    TwoNodes pair("naive", 30.0, false);
    pair.adversary = [&](const Frame& frame) {
        Frame reflected = frame;
        if (type_of(frame) == "challenge") {
            reflected = encode(Challenge{id_of("alice")}, frame.seed, {}, pair.bob.key);
        }
        pair.deliver(pair.alice, reflected, pair.now_s + 0.011);
        return std::vector<Copy>{};
    };
    EXPECT_EQ(pair.decide().verdict, Verdict::no_result);
    EXPECT_EQ(pair.sent.size(), 1U);
}

TEST(Adversary, AlicesOwnSignatureDoesNotPassForBobs) {
    TwoNodes pair("naive", 30.0);
    pair.adversary = [&](const Frame& frame) {
        const auto context = pair.alice.settings.signing_context();
        return std::vector<Copy>{{encode(*decode(frame), frame.seed, context, pair.alice.key)}};
    };
    EXPECT_EQ(pair.decide().reason, "bad-signature");
}

TEST(Adversary, EarlyForgeriesAndLateCopiesChangeNothing) {
    for (const std::string& kind : kind_names()) {
        for (const bool double_sided : {false, true}) {
            TwoNodes pair(kind, 30.0, double_sided);
            pair.adversary = [](const Frame& frame) {
                std::vector<Copy> copies{{frame}, {frame, 1e-3}};
                if (is_signed(frame) || type_of(frame) == "response") {
                    copies.push_back({frame, -1e-3});
                    copies.back().frame.seed[0] ^= 1U;
                }
                return copies;
            };
            const Decision decision = pair.decide();
            EXPECT_EQ(decision.verdict, Verdict::accept) << kind;
            EXPECT_NEAR(decision.distance_m.value(), 30.0, 1e-4) << kind;
        }
    }
}

TEST(Adversary, ArbitraryPayloadsDecodeOnlyToWhatEncodesBackToThem) {
    TwoNodes pair("cr-tl", 30.0);
    pair.decide();
    EXPECT_TRUE(holds([&] {
        Frame frame = *rc::gen::elementOf(pair.sent);
        frame.payload.at(*rc::gen::inRange<std::size_t>(0, frame.payload.size())) =
            *rc::gen::arbitrary<std::uint8_t>();
        frame.payload.resize(frame.payload.size() + *rc::gen::inRange(-1, 2));
        if (const std::optional<Message> message = decode(frame)) {
            const Frame again = encode(*message, frame.seed, {}, pair.bob.key);
            const std::ptrdiff_t signature = is_signed(frame) ? 64 : 0;
            RC_ASSERT(std::equal(frame.payload.begin(), frame.payload.end() - signature,
                                 again.payload.begin(), again.payload.end() - signature));
        }
    }));
}

/// Relays the exchanges whose bit is set in `mask`, and drops those set in `dropped`.
Decision decide_on_mix(unsigned mask, double relay_m, unsigned dropped = 0) {
    TwoNodes pair("cr-tl", 30.0);
    pair.set_policy([](Policy& policy) { policy.exchanges_per_decision = 4; });
    unsigned bit = 0;
    pair.adversary = [&](const Frame& frame) {
        if (type_of(frame) == "challenge") {
            bit = bit == 0 ? 1 : 2 * bit;
        }
        return (dropped & bit) != 0
                   ? std::vector<Copy>{}
                   : std::vector<Copy>{{frame, (mask & bit) != 0 ? relay_m / kC : 0.0}};
    };
    return pair.decide();
}

TEST(Averaging, AMixOfRelayedAndDirectExchangesGivesARelayNothing) {
    for (unsigned mask = 1; mask < 16; ++mask) {
        // Four exchanges at ε = 1 m allow each one 2 m, however well the mean would hide it.
        const Decision slow = decide_on_mix(mask, 2.1);
        EXPECT_EQ(slow.verdict, Verdict::reject) << mask;
        EXPECT_NEAR(slow.distance_m.value(), 30.0 + 2.1 * std::popcount(mask) / 4.0, 1e-4);

        // A faster relay passes only beside a direct exchange, and that one is what is declared.
        const Decision fast = decide_on_mix(mask, 1.1);
        EXPECT_EQ(fast.verdict, mask == 15 ? Verdict::reject : Verdict::accept) << mask;
        if (mask != 15) {
            const double round_trip_s = fast.declarations[0].time - fast.declarations[1].time;
            EXPECT_NEAR(kC * (round_trip_s - 10e-3) / 2.0, 30.0, 1e-4) << mask;
        }
        EXPECT_EQ(decide_on_mix(0, 0.0, mask).verdict, Verdict::no_result) << mask;
    }
}

}  // namespace
}  // namespace securend::protocol::testing
