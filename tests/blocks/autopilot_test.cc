// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/autopilot.h"

#include "tests/protocol/two_nodes.h"

#include <gmock/gmock.h>

namespace securend::protocol::testing {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;

constexpr double kRound_s = 0.5;
constexpr double kStep_s = 1e-3;
/// As long as the faults below are large, so that each would hide it.
constexpr double kRelay_s = 100e-9;

/// Two nodes 30 m apart that verify each other, with nothing but their autopilots to drive them.
class Unattended {
public:
    struct Pilot {
        TwoNodes::Side& side;
        Autopilot autopilot;
        /// Nothing when nobody reads the sensor.
        std::optional<bool> locked = true;
        std::vector<Decision> decisions{};

        std::vector<std::string> reasons() const {
            std::vector<std::string> all;
            std::ranges::transform(decisions, std::back_inserter(all), &Decision::reason);
            return all;
        }
    };

    explicit Unattended(const std::string& kind) : pair_(kind, 30.0) {
        for (Pilot* pilot : {&alice, &bob}) {
            TwoNodes::Side& side = pilot->side;
            side.hardware = {2e-6, 1e-6};
            side.settings.delays = RadioDelays{2e-6, 1e-6, 3e-6, 1e-9};
            side.settings.policy.timeout_s = Autopilot::timeout_s(10e-3);
            side.node = std::make_unique<Node>(side.settings, side.key,
                                               Entropy::seeded(1, side.settings.name));
        }
    }

    /// The first call also passes the slot in which the nodes start.
    void run(int rounds) {
        end_s_ += rounds * kRound_s;
        while (now_s_ < end_s_) {
            now_s_ += kStep_s;
            while (!queue_.empty() && queue_.begin()->first <= now_s_) {
                queue_.extract(queue_.begin()).mapped()();
            }
            serve(alice, bob);
            serve(bob, alice);
        }
    }

private:
    TwoNodes pair_;

public:
    Pilot alice{pair_.alice, Autopilot({"bob"}, kRound_s, Entropy::seeded(1, "a"))};
    Pilot bob{pair_.bob, Autopilot({"alice"}, kRound_s, Entropy::seeded(1, "b"))};
    double relay_s = 0.0;
    /// Called when one of bob's frames is signed, and has not yet left.
    std::function<void(Frame&)> before_bob_sends = [](Frame& /*frame*/) {};

private:
    void serve(Pilot& pilot, Pilot& other) {
        TwoNodes::Side& side = pilot.side;
        Node& node = *side.node;
        if (pilot.locked) {
            pilot.autopilot.on_reference(node, *pilot.locked);
        }
        node.poll(side.clock_at(now_s_), side.clock_at(now_s_ - 3e-3));
        std::ranges::move(pilot.autopilot.step(node, side.clock_at(now_s_)),
                          std::back_inserter(pilot.decisions));
        for (Transmission& sent : node.take_transmissions()) {
            if (&pilot == &bob) {
                before_bob_sends(sent.frame);
            }
            const double left_s = side.true_time_of(sent.time + side.hardware.transmit_s);
            deliver(side, sent.frame, left_s);
            deliver(other.side, sent.frame, left_s + pair_.flight_s + relay_s);
            queue_.emplace(left_s + 0.1, [&node] { node.on_report({}); });
        }
    }

    void deliver(TwoNodes::Side& to, const Frame& frame, double true_s) {
        queue_.emplace(true_s, [&to, frame, true_s] {
            to.node->on_reception({frame, to.clock_at(true_s) + to.hardware.receive_s, {20, 1, 1}});
        });
    }

    double now_s_ = 0.0;
    /// Just past the start of a round, so that the last one has been settled.
    double end_s_ = kRound_s + 2 * kStep_s;
    std::multimap<double, std::function<void()>> queue_;
};

TEST(Autopilot, EachNodeDecidesOnceInEveryRoundOfEveryProtocol) {
    for (const char* kind : {"naive", "b-t", "b-tl", "cr-t", "cr-tl"}) {
        Unattended nodes(kind);
        nodes.run(4);
        for (const auto* pilot : {&nodes.alice, &nodes.bob}) {
            ASSERT_THAT(pilot->reasons(), ElementsAre("ok", "ok", "ok", "ok")) << kind;
            EXPECT_EQ(pilot->decisions.back().round, 4U);
            EXPECT_NEAR(pilot->decisions.back().distance_m.value(), 30.0, 1e-3);
        }
    }
}

TEST(Autopilot, ARelayIsRejected) {
    for (const char* kind : {"b-tl", "cr-tl"}) {
        Unattended nodes(kind);
        nodes.relay_s = kRelay_s;
        nodes.run(1);
        EXPECT_THAT(nodes.alice.reasons(), ElementsAre(reason::kLongerThanLocations)) << kind;
    }
}

TEST(Autopilot, ABeaconThatLeavesEarlyByAStepOfTheClockHidesNoRelay) {
    Unattended nodes("b-tl");
    nodes.relay_s = kRelay_s;
    nodes.before_bob_sends = [&](Frame& /*frame*/) {
        TwoNodes::Side& bob = nodes.bob.side;
        bob.node->on_gap({bob.clock_start, bob.clock_start + kRelay_s});
        bob.clock_start = bob.clock_start + kRelay_s;
    };
    nodes.run(3);
    EXPECT_THAT(nodes.alice.reasons(), ElementsAre(reason::kUnconfirmedBurst, reason::kNothingHeard,
                                                   reason::kNothingHeard));
    // The fourth round has only begun, but there is nothing to wait for.
    EXPECT_THAT(nodes.bob.reasons(), ElementsAre(reason::kOverflow, reason::kClocksDisagree,
                                                 reason::kClocksDisagree, reason::kClocksDisagree));
    EXPECT_TRUE(nodes.bob.autopilot.clock_lost());
}

TEST(Autopilot, BothNodesNameClocksThatAreFarApart) {
    // The offsets are within one round, near its length, and of many rounds.
    for (const double offset_s : {250e-6, -250e-6, 0.2, -0.45, 3600.0}) {
        Unattended nodes("b-tl");
        nodes.bob.side.clock_start = nodes.bob.side.clock_start + offset_s;
        nodes.run(5);
        for (const auto* pilot : {&nodes.alice, &nodes.bob}) {
            const std::vector<std::string> reasons = pilot->reasons();
            ASSERT_GE(reasons.size(), 4U);
            EXPECT_THAT(reasons, Each(::testing::Ne(reason::kOk))) << offset_s;
            EXPECT_THAT(std::vector(reasons.begin() + 2, reasons.end()),
                        Each(reason::kClocksDisagree))
                << offset_s;
        }
        EXPECT_NEAR(nodes.bob.autopilot.beacon_lag_s("alice").value(), offset_s + 100e-9, 1e-9);
    }
}

TEST(Autopilot, ASlowRelayIsNotTakenForAnOffsetOfTheClocks) {
    Unattended nodes("b-tl");
    nodes.relay_s = 20e-3;
    nodes.run(3);
    ASSERT_EQ(nodes.alice.decisions.size(), 3U);
    EXPECT_THAT(nodes.alice.reasons(), Each(reason::kLongerThanLocations));
}

TEST(Autopilot, AShorterHardwareDelayHidesNoRelayAtEitherEnd) {
    for (double RadioDelays::* delay : {&RadioDelays::transmit_s, &RadioDelays::receive_s}) {
        Unattended nodes("b-tl");
        nodes.relay_s = kRelay_s;
        nodes.bob.side.hardware.*delay -= kRelay_s;
        nodes.run(4);
        EXPECT_THAT(nodes.alice.reasons(), Each(reason::kUnconfirmedBurst));
        EXPECT_THAT(nodes.bob.reasons(), Each(reason::kDelayChanged));
        EXPECT_FALSE(nodes.bob.decisions.empty());

        nodes.relay_s = 0.0;
        nodes.bob.side.hardware.*delay += kRelay_s;
        nodes.run(1);
        ASSERT_EQ(nodes.alice.decisions.size(), 5U);
        EXPECT_EQ(nodes.alice.decisions.back().verdict, Verdict::accept);
    }
}

TEST(Autopilot, AReceiptNeedsItsSignature) {
    Unattended nodes("b-tl");
    nodes.before_bob_sends = [](Frame& frame) {
        frame.payload.back() ^= std::get<Beacon>(*decode(frame)).round % 2;
    };
    nodes.run(1);
    EXPECT_THAT(nodes.alice.reasons(), ElementsAre(reason::kUnconfirmedBurst));
}

TEST(Autopilot, BeaconsNeedReadingsOfTheLock) {
    Unattended nodes("b-tl");
    nodes.bob.locked.reset();
    nodes.run(1);
    EXPECT_THAT(nodes.alice.reasons(), ElementsAre(reason::kUnconfirmedBurst));
    EXPECT_THAT(nodes.bob.reasons(), ElementsAre(reason::kReferenceUnlocked));
}

TEST(Autopilot, ALostLockEndsBeaconsAndOnlyPausesChallenges) {
    for (const std::string kind : {"b-tl", "cr-tl"}) {
        Unattended nodes(kind);
        nodes.bob.locked = false;
        nodes.run(1);
        EXPECT_THAT(nodes.bob.reasons(), Each(::testing::Ne(reason::kOk))) << kind;
        EXPECT_THAT(nodes.alice.reasons(), ElementsAre(::testing::Ne(reason::kOk))) << kind;
        nodes.bob.locked = true;
        nodes.run(2);
        EXPECT_EQ(nodes.alice.reasons().back() == reason::kOk, kind == "cr-tl");
        EXPECT_EQ(nodes.bob.reasons().back() == reason::kOk, kind == "cr-tl");
    }
}

}  // namespace
}  // namespace securend::protocol::testing
