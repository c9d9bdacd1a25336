// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/causal_fit.h"
#include "controller/adversary/chip_reader.h"
#include "controller/adversary/reshaper.h"
#include "phy/dsp.h"
#include "phy/frame_format.h"
#include "tests/attacks/search.h"

#include <gmock/gmock.h>

namespace securend::testing {
namespace {

using scenario::Tactic;

/// The share of signs that a reader gets wrong, on chips with this pulse.
double sign_error_rate(const air::Filter& pulse, phy::Index last_tap, double snr_db) {
    const phy::Samples chips = phy::ranging_chips({}, {.ranging_chips = 16384});
    phy::Samples heard(2 * chips.size() + 200);
    for (phy::Index chip = 0; chip < std::ssize(chips); ++chip) {
        for (phy::Index tap = 0; tap < std::ssize(pulse.taps); ++tap) {
            heard[100 + 2 * chip + pulse.first + tap] += phy::Sample(pulse.taps[tap]) * chips[chip];
        }
    }
    std::mt19937_64 random;
    adversary::add_relay_noise(heard, snr_db, random);
    const double noise_power = std::pow(phy::kBurstAmplitude, 2) * std::pow(10, -snr_db / 10);
    const phy::Samples read = adversary::ChipReader(pulse, last_tap, noise_power)
                                  .read(heard, 100, std::span(chips).first(50), 16000);
    double errors = 0.0;
    for (std::size_t i = 0; i < read.size(); ++i) {
        errors += read[i].real() * chips[50 + i].real() > 0 ? 0 : 1;
        errors += read[i].imag() * chips[50 + i].imag() > 0 ? 0 : 1;
    }
    return errors / 2 / static_cast<double>(read.size());
}

TEST(ChipReader, ErrsAsTheoryDoesOnWhatItHasSeenOfAPulse) {
    // At 40 dB the first tap equals the noise, and the huge rest must neither help nor harm.
    const air::Filter pulse{{0.0045, 0.2, 0.45, 0.3, -0.1, -0.1}};
    EXPECT_NEAR(sign_error_rate(pulse, 0, 40), std::erfc(1 / std::numbers::sqrt2) / 2, 0.007);
    EXPECT_EQ(sign_error_rate(pulse, 1, 40), 0.0);
    EXPECT_GE(sign_error_rate(pulse, -1, 40), 0.49);
}

TEST(CausalFit, PredictsNothingOfWhiteNoiseAndKeepsToItsPower) {
    const auto energy_of = [](double delay_samples, double most_power) {
        const air::Filter filter = adversary::fit_causal(
            {.wanted =
                 [&](double f) {
                     return std::polar(1.0, -2 * std::numbers::pi * f * delay_samples);
                 },
             .weight = [](double) { return 1.0; },
             .signal_density = [](double) { return 0.25; },
             .most_output_power = most_power});
        double energy = 0.0;
        for (const std::complex<double> tap : filter.taps) {
            energy += std::norm(tap);
        }
        return energy;
    };
    EXPECT_NEAR(energy_of(2, 10), 1.0, 1e-3);
    EXPECT_NEAR(energy_of(2, 0.25), 0.25, 0.005);
    EXPECT_LT(energy_of(-1, 10), 1e-9);
}

TEST(Reshaper, SendsNothingOfAChipBeforeItHasSeenIt) {
    // Two frames differ from their first ranging chip on, and the relay hears the same noise.
    const adversary::Reshaper reshaper(
        {.tactic = Tactic::guess, .advance_ns = 200, .look_ns = 40, .snr_db = 60, .boost_db = 20},
        {}, nullptr);
    std::array<phy::Samples, 2> sent;
    for (const std::uint8_t which : {0, 1}) {
        std::mt19937_64 random;
        sent.at(which) = reshaper.reshape({{which}, {1, 2}}, 0, nullptr, random).samples.value();
    }
    const auto same = [](phy::Sample one, phy::Sample other) {
        return std::abs(one - other) < 1e-4F;
    };
    const phy::Index first_difference =
        std::ranges::mismatch(sent[0], sent[1], same).in1 - sent[0].begin() -
        (phy::kPaddingSamples + phy::kSamplesPerChip * phy::kTrainingChips);
    EXPECT_GE(first_difference, 1);
    EXPECT_LT(first_difference, 10);
}

TEST(Reshaping, GainsWhatItAimsForWhileThatIsLittle) {
    for (const bool realistic : {false, true}) {
        const Arena arena({.realistic = realistic}, 40);
        const auto gain = [&](const scenario::Attack& attack) {
            return arena.measure({attack}, 4, 0).reached().value_or(NAN);
        };
        EXPECT_NEAR(gain({.tactic = Tactic::delay}), 0.0, 0.01);
        EXPECT_NEAR(
            gain({.tactic = Tactic::filter, .advance_ns = 20, .snr_db = 60, .boost_db = 20}), 0.5,
            0.06);
        EXPECT_NEAR(gain({.tactic = Tactic::early_detect,
                          .advance_ns = 32,
                          .look_ns = 32,
                          .snr_db = 60,
                          .boost_db = 20}),
                    0.8, 0.06);
    }
}

TEST(Reshaping, TheSearchBeatsARelayPickedByHand) {
    const Arena arena({.realistic = false}, 40);
    const Assault found =
        assault_of(search(arena, Tactic::filter, {}, 2, 1), Tactic::filter, arena.defence());
    EXPECT_GT(arena.measure(found, 10, 100).reached().value_or(0), 1.0);
    EXPECT_LE(found.gain_db + found.attack.boost_db, 20.0);
}

}  // namespace
}  // namespace securend::testing
