// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/random_key.h"
#include "air/response.h"
#include "air/waveform.h"

#include <memory>
#include <optional>

namespace securend::air {

/// This describes the phase noise of one local oscillator.
struct PhaseNoise {
    RandomKey key;
    double rms_cycles = 0.0;

    bool operator==(const PhaseNoise&) const = default;
};

/// This is the state of a receive chain while it takes a run of samples.
struct RxTuning {
    std::int64_t tick_rate_hz = 1;
    std::int64_t decimation = 1;
    double frequency_hz = 0.0;
    double phase_cycles = 0.0;
    PhaseNoise phase_noise;
    /// This factor turns an arrival's amplitude into a share of full scale.
    double scale = 1.0;
    float noise_rms = 0.0F;
    RandomKey noise_key;
    Sample image;
    Sample offset;
    /// The frequency response is null for a flat receiver.
    std::shared_ptr<const ChainResponse> response;

    bool operator==(const RxTuning&) const = default;
};

/// An arrival is a signal at one receiver's converter, by one route. Times and frequencies are as
/// that receiver's oscillator counts them.
struct Arrival {
    std::shared_ptr<const Waveform> waveform;
    /// The waveform's position 0 arrives at this time.
    Seconds start_s = 0;
    long double sample_rate_hz = 1;
    long double carrier_hz = 0;
    double carrier_cycles = 0.0;
    PhaseNoise phase_noise;
    double amplitude = 0.0;
    std::shared_ptr<const std::vector<Tap>> taps;
    /// This is the sender's frequency response, if the waveform has yet to pass it.
    std::shared_ptr<const ChainResponse> tx_response;
    /// If this is set, the CIR and the radios' frequency responses are scaled so that this very
    /// waveform keeps its energy.
    bool keeps_energy = false;

    /// The period is set for interference, which repeats. Its carrier counts from the receiver's
    /// frequency, and its amplitude from the receiver's noise.
    std::optional<Seconds> period_s;

    /// The signal is zero before `begin_s` and after `end_s`.
    Seconds begin_s = 0;
    Seconds end_s = kNever;

    /// This caches the waveform after multipath and both radios' filters. Only `render` touches it.
    struct Shaped {
        double offset_hz = 0.0;
        double band_hz = 0.0;
        std::shared_ptr<const ChainResponse> rx_response;
        std::shared_ptr<const Waveform> waveform;
        double gain = 1.0;
    };
    std::optional<Shaped> shaped;
};

using Arrivals = std::vector<std::shared_ptr<Arrival>>;

/// Gives the samples that a receiver takes from `first_tick` of its oscillator on. A sample's value
/// does not depend on which call renders it. One receiver's calls must not overlap.
void render(const RxTuning& tuning, const Arrivals& arrivals, std::int64_t first_tick,
            std::span<Sample> out);

}  // namespace securend::air
