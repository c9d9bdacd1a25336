// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/room.h"

#include "controller/scenario/air_spec.h"
#include "tests/sweep/burst_runs.h"

#include <gmock/gmock.h>

namespace securend {
namespace {

TEST(Room, TheFloorsEchoFollowsFromGeometry) {
    // Two antennas stand 6 m apart and 4 m over the floor of a vast hall, so the echo travels 10 m.
    // The carrier's wavelength is 16 m, and the 4 m more are a quarter of a cycle.
    const std::vector<air::Tap> taps =
        air::room_taps({900, 900, 900}, 20 * std::log10(2.0), {400, 400, 4}, {406, 400, 4},
                       air::kSpeedOfLight_m_s / 16);
    EXPECT_EQ(taps[0], (air::Tap{0.0, 1.0}));
    EXPECT_NEAR(taps[1].delay_ns, 4 / testing::kMetresPerNs, 1e-9);
    EXPECT_NEAR(std::abs(taps[1].gain - std::complex(0.0, 0.5 * 0.6)), 0.0, 1e-9);
    EXPECT_GT(taps[2].delay_ns, 2000);
}

TEST(Room, IsTheSameInBothDirections) {
    const scenario::Scenario room =
        testing::two_nodes({"air.room.size_m=[40, 7, 3]", "node.alice.position_m=[1, 2, 0.7]",
                            "node.bob.position_m=[30, 4.1, 1.9]"});
    const air::AirSpec spec = scenario::air_spec_of(room);
    const auto gain_of = [](const air::LinkSpec& link) {
        std::complex<double> sum;
        for (const air::Tap& tap : link.taps) {
            sum += tap.gain * std::polar(1.0, 0.05 * tap.delay_ns);
        }
        return sum;
    };
    ASSERT_EQ(spec.links.size(), 2U);
    EXPECT_GT(spec.links[0].taps.size(), 100U);
    EXPECT_NEAR(std::abs(gain_of(spec.links[0]) - gain_of(spec.links[1])), 0.0, 1e-9);
}

TEST(Room, MustHoldItsNodes) {
    const auto refused = [](const char* size, const char* cause) {
        EXPECT_THAT([&] { testing::two_nodes({std::string("air.room.size_m=") + size}); },
                    ::testing::ThrowsMessage<InputError>(::testing::HasSubstr(cause)));
    };
    refused("[20, 5, 3]", "bob stands outside the room");
    refused("[40, 0, 3]", "each side of a room");
    refused("[1e6, 5, 3]", "each side of a room");
}

}  // namespace
}  // namespace securend
