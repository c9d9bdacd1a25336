// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/tamperer.h"
#include "controller/scenario/scenario.h"
#include "phy/transmitter.h"

#include <numbers>
#include <random>

namespace securend::adversary {

/// A burst holds each chip's pulse of unit energy multiplied by this amplitude.
inline constexpr float kChipAmplitude = phy::kBurstAmplitude * std::numbers::sqrt2_v<float>;

/// Adds the noise of a relay's own receiver to a burst at its full level.
void add_relay_noise(phy::Samples& burst, double snr_db, std::mt19937_64& random);

/// A reshaper carries out the tactics that make one sender's frames seem early: `filter`, and the
/// early-detect/late-commit attacks `guess` and `early_detect`.
class Reshaper {
public:
    /// `response` is that of the sender's transmitter, or null if it is flat.
    Reshaper(scenario::Attack attack, const phy::ReceiverSettings& settings,
             const air::ChainResponse* response);

    /// What the relay sends for a frame that the sender modulated `delay_samples` late.
    air::Tampered reshape(const Frame& frame, double delay_samples,
                          const air::ChainResponse* response, std::mt19937_64& random) const;

private:
    double in_samples(double duration_ns) const;
    air::Filter design(const air::ChainResponse* response) const;

    scenario::Attack attack_;
    phy::ReceiverSettings settings_;
    /// The relay samples so that each pulse starts `offset_samples_` after a sample, and the sample
    /// `last_tap_` later falls exactly `look_ns` into it.
    phy::Index last_tap_ = 0;
    double offset_samples_ = 0.0;
    /// For the tactic `filter` this is the filter. For the others it is the pulse with which the
    /// relay sends a chip that it has read.
    air::Filter output_;
};

}  // namespace securend::adversary
