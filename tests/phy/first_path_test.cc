// SPDX-License-Identifier: GPL-3.0-or-later
// The estimator alone, on responses from theory. That is quick enough to search many channels.
#include "phy/first_path.h"

#include "phy/front_end.h"
#include "tests/phy/simulation/responses.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

using namespace simulation;

constexpr double kAllowedSamples = 0.005;

TEST(FirstPath, BehindSymmetricFiltersAWeakerSignalNeverReadsShorter) {
    Random random(1);
    for (int trial = 0; trial < 40; ++trial) {
        const std::vector<Path> filter = random_symmetric_filter(random);
        const double weak = mean_of(first_path_errors({.paths = filter, .snr_db = 0}, 150, random));
        EXPECT_GT(weak, first_path_error({.paths = filter}) - kAllowedSamples) << trial;
    }
}

TEST(FirstPath, DroopMovesNothing) {
    for (const double edge_db : {0.1, 0.43, 1.7, 7.0}) {
        EXPECT_NEAR(first_path_error({.paths = drooping_filter(edge_db)}), 0.0, 1e-3) << edge_db;
    }
}

TEST(FirstPath, AWeakEchoMovesTheTimeNoFurtherThanThePeak) {
    Random random(2);
    for (int trial = 0; trial < 2000; ++trial) {
        const Path echo{std::pow(2, random.uniform(-4, 5)), 0.1 * random.phasor()};
        const Channel channel{.paths = {{}, echo}, .start_samples = random.uniform()};
        EXPECT_LT(std::abs(first_path_error(channel)),
                  std::abs(peak_error(channel)) + kAllowedSamples)
            << echo.delay_samples << " samples, " << echo.gain;
    }
}

TEST(FirstPath, CalibratedRadiosAreTimedAtTheirBoundAtAnySnr) {
    Random random(3);
    const std::vector<std::vector<Path>> radios{drooping_filter(7),
                                                {{}, {0.7, {0.2, 0.3}}, {3.1, {-0.3, 0.1}}},
                                                {{-8.0, 0.3}, {}, {14.0, {0, 0.3}}}};
    for (const std::vector<Path>& radio : radios) {
        for (const double snr_db : {0, 40}) {
            const Channel channel{.paths = radio, .calibrated = radio, .snr_db = snr_db};
            const std::vector<double> errors = first_path_errors(channel, 2000, random);
            const double mean = mean_of(errors);
            EXPECT_NEAR(mean, 0.0, kAllowedSamples / 3) << snr_db;
            EXPECT_LT(std::sqrt(std::pow(rms_of(errors), 2) - mean * mean),
                      1.1 * bound_samples(channel))
                << snr_db;
        }
    }
}

TEST(FirstPath, TheTimeDoesNotJumpAsOneChannelTurnsIntoAnother) {
    Random random(4);
    for (int trial = 0; trial < 12; ++trial) {
        const std::vector<Path> room =
            trial % 2 == 0 ? random_room(random.uniform(0.1, 1.5), 0.3, random)
                           : std::vector<Path>{{}, {random.uniform(0.3, 8), 2.0 * random.phasor()}};
        EXPECT_LT(largest_jump_samples({Path{}}, room), kAllowedSamples) << trial;
    }
}

TEST(FrontEnds, TheSendersResponseIsFoundAmongOthers) {
    const std::vector<Path> sender{{}, {1.0, {0, 0.4}}};
    const FrontEnds front_ends(
        std::array{gains_of(drooping_filter(3)), gains_of(sender), gains_of({Path{}})});
    const Spectrum measured = response_through({.paths = sender}).spectrum;
    const Spectrum found = front_ends.likeliest(measured);
    // The sender's gain is 1 + 0.4i in the middle of the band, and 1.4 a quarter of the rate up.
    EXPECT_NEAR(std::abs(found[16] / found[0] - 1.4 / std::complex(1.0, 0.4)), 0.0, 1e-3);
}

TEST(FrontEnds, TheShapeScoreIsTheShareOfWhatDoesNotFit) {
    const FrontEnds flat(std::array{gains_of({Path{}})});
    const Channel channel{.paths = {{}, {12.0, 0.1}}};
    const Spectrum measured = response_through(channel).spectrum;
    const double delay_samples = zero_delay_samples(channel);
    EXPECT_NEAR(flat.fit_shape(measured, delay_samples, 0.0)->score_db, -20.04, 0.1);
    // A path of the same strength beyond the response has taps of 1.76 times its energy.
    EXPECT_NEAR(flat.fit_shape(measured, delay_samples, 1.76)->score_db, -3.0, 0.3);
    EXPECT_FALSE(FrontEnds().fit_shape(measured, delay_samples, 0.0));
}

TEST(FrontEnds, RefusesAResponseThatIsNone) {
    for (const FrequencyResponse& bad :
         {FrequencyResponse(3, 1.0F), FrequencyResponse(49, 0.0F), FrequencyResponse(49, NAN)}) {
        EXPECT_THROW(FrontEnds(std::array{bad}), std::invalid_argument);
    }
}

}  // namespace
}  // namespace securend::phy
