// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/echo_check.h"

#include <gtest/gtest.h>

#include <cmath>

namespace securend::protocol {
namespace {

const RadioDelays kCalibrated{
    .echo_s = 4e-6, .echo_limit_s = 1e-9, .echo_tilt_s = 2e-9, .most_echo_widening_s = 16e-9};

/// A reflection moves the echo's complex delay by `reach_s`, in the direction of its phase.
Echo reflected(double reach_s, double radians) {
    return {4e-6 + reach_s * std::cos(radians), 2e-9 + reach_s * std::sin(radians)};
}

TEST(EchoCheck, AStepOfOneTickShowsOnASteadyRadio) {
    EXPECT_TRUE(EchoCheck().admits(reflected(0.9e-9, 0), kCalibrated));
    EXPECT_FALSE(EchoCheck().admits(reflected(5e-9, 0), kCalibrated));
    EXPECT_FALSE(EchoCheck().admits(reflected(-5e-9, 0), kCalibrated));
}

TEST(EchoCheck, AWalkerPassesAndIsForgotten) {
    EchoCheck check;
    for (int step = 0; step < 100; ++step) {
        EXPECT_TRUE(check.admits(reflected(4e-9, 1 + 0.7 * step), kCalibrated)) << step;
    }
    for (int step = 0; step < 64; ++step) {
        check.admits(reflected(0, 0), kCalibrated);
    }
    EXPECT_FALSE(check.admits(reflected(4e-9, 0), kCalibrated));
}

TEST(EchoCheck, NoTiltHidesMoreThanTheWidestLimit) {
    EXPECT_FALSE(EchoCheck().admits({4e-6 + 18e-9, 1e-6}, kCalibrated));
    EXPECT_FALSE(EchoCheck().admits({NAN, 2e-9}, kCalibrated));
}

}  // namespace
}  // namespace securend::protocol
