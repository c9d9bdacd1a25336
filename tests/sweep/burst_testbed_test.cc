// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

void expect_all(const std::vector<protocol::Decision>& decisions, const std::string& reason,
                std::optional<double> distance_m, double within_m = 0.15) {
    ASSERT_FALSE(decisions.empty());
    for (const protocol::Decision& decision : decisions) {
        EXPECT_EQ(decision.reason, reason) << decision.protocol;
        EXPECT_NEAR(decision.distance_m.value_or(-1), distance_m.value_or(-1), within_m);
    }
}

TEST(BurstTestbed, EachProtocolMeasuresTheGeometry) {
    auto shared = two_nodes({"node.alice.virtual.clock=shared", "node.bob.virtual.clock=shared",
                             "air.start_time_s=1800000000"});
    const auto calibration = calibrated(shared);
    ASSERT_TRUE(calibration.radios[0].echo_ns);
    for (const std::string& kind : protocol::kind_names()) {
        shared.protocol.kind = kind;
        expect_all(decisions_of(shared, calibration), "ok", 30.0);
        auto relayed = shared;
        relayed.air.links[0].up = false;
        expect_all(decisions_of(relayed, calibration), "nothing-heard", std::nullopt);
        relayed.relays[0].enabled = true;
        expect_all(decisions_of(relayed, calibration),
                   kind.ends_with("tl") ? "longer-than-locations" : "ok", 30 + 40 * kMetresPerNs);
    }
}

TEST(BurstTestbed, AnSdrRelayAddsItsDelayAndThatOfItsRadios) {
    const auto relayed =
        two_nodes({"air.link.0.up=false", "relay.mallory.enabled=true", "relay.mallory.kind=sdr",
                   "relay.mallory.delay_ns=2e6", "relay.mallory.ends.0.device=\"type=virtual\"",
                   "relay.mallory.ends.1.device=\"type=virtual\"", "protocol.kind=naive"});
    // Radios take a few microseconds each way.
    expect_all(decisions_of(relayed, calibrated(two_nodes())), "ok", (2e6 + 5e3) * kMetresPerNs,
               5e3 * kMetresPerNs);
}

TEST(BurstTestbed, WhatIsSkippedChangesNoDecision) {
    const auto three = two_nodes({"relay.mallory.enabled=true", "air.snr_db=0"}, kCarol);
    const auto calibration = calibrated(controller::virtual_bench_of(three));
    const auto quick = decisions_of(three, calibration);
    const auto whole =
        decisions_of(three, calibration, controller::burst_testbeds({.hear_everything = true}));
    ASSERT_EQ(quick.size(), 24);
    ASSERT_EQ(whole.size(), 24);
    for (std::size_t i = 0; i < quick.size(); ++i) {
        EXPECT_EQ(quick[i].reason, whole[i].reason);
        EXPECT_EQ(quick[i].distance_m, whole[i].distance_m);
    }
}

TEST(BurstTestbed, BatchesShareRadiosAndNotNoise) {
    const auto calibration = calibrated(two_nodes());
    const auto first = decisions_of(two_nodes(), calibration);
    const auto other =
        decisions_of(two_nodes(), calibration, controller::burst_testbeds({.batch = 1}));
    expect_all(other, "ok", 30.0);
    EXPECT_NE(first[0].distance_m, other[0].distance_m);
    EXPECT_EQ(first[0].distance_m, decisions_of(two_nodes(), calibration)[0].distance_m);
}

TEST(BurstTestbed, RefusesWhatItDoesNotSimulate) {
    const auto opening = [](const std::string& setting) {
        return [=] { controller::open_burst_testbed(two_nodes({setting}), {}); };
    };
    EXPECT_THAT(opening("air.random_faults_per_s=1"),
                ThrowsMessage<InputError>(HasSubstr("radio faults")));
    EXPECT_THAT(opening("radio.tx_gain_db=99"), ThrowsMessage<InputError>(HasSubstr("not 99")));
    EXPECT_THAT(opening("node.bob.clock=gpsdo"),
                ThrowsMessage<InputError>(HasSubstr("bob selects a reference")));
}

}  // namespace
}  // namespace securend::testing
