// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/reshaper.h"

#include "controller/adversary/causal_fit.h"
#include "controller/adversary/chip_reader.h"
#include "phy/dsp.h"
#include "phy/frame_format.h"
#include "phy/pulse.h"

#include <algorithm>
#include <cmath>

namespace securend::adversary {
namespace {

using phy::Index;
using phy::Samples;
using scenario::Tactic;

double power_of_db(double db) {
    return std::pow(10.0, db / 10.0);
}

std::complex<double> delayed_by(double delay_samples, double frequency) {
    return std::polar(1.0, -2 * std::numbers::pi * frequency * delay_samples);
}

/// A chip's pulse on the air, sampled so that it starts `start_samples` after sample 0. A flat
/// radio is taken to send the exact pulse, which is silent until it starts.
air::Filter pulse_on_air(const air::ChainResponse* response, double modulated_samples,
                         double start_samples) {
    const double made_samples = response != nullptr ? modulated_samples : start_samples;
    air::Filter pulse{.first = std::llround(std::floor(made_samples))};
    for (const float tap : phy::pulse_taps(made_samples - std::floor(made_samples))) {
        pulse.taps.emplace_back(kChipAmplitude * tap);
    }
    return response != nullptr
               ? air::in_series(pulse, response->at_antenna(start_samples - made_samples))
               : pulse;
}

/// The output is as long as the input.
Samples through(const air::Filter& filter, const Samples& input) {
    const air::Waveform output = air::Waveform(input).filtered(filter);
    return phy::excerpt(output.samples(), -output.first(), std::ssize(input));
}

/// A burst of `size` samples that holds these chips from chip `first_chip` on.
Samples pulses_of(phy::SampleSpan chips, Index first_chip, const air::Filter& pulse,
                  std::size_t size) {
    Samples impulses(size);
    for (Index chip = 0; chip < std::ssize(chips); ++chip) {
        impulses[phy::kPaddingSamples + phy::kSamplesPerChip * (first_chip + chip)] = chips[chip];
    }
    return through(pulse, impulses);
}

void scale_to_unit_power(Samples& chips) {
    const double power = phy::energy(chips) / static_cast<double>(chips.size());
    for (phy::Sample& chip : chips) {
        chip *= power > 0 ? static_cast<float>(1 / std::sqrt(power)) : 0.0F;
    }
}

}  // namespace

void add_relay_noise(Samples& burst, double snr_db, std::mt19937_64& random) {
    const auto uniform = [&] {
        return static_cast<float>(std::ldexp(static_cast<double>(random() >> 11U) + 1, -53));
    };
    const auto rms = static_cast<float>(phy::kBurstAmplitude * std::sqrt(power_of_db(-snr_db)));
    for (phy::Sample& sample : burst) {
        const float magnitude = rms * std::sqrt(-std::log(uniform()));
        sample += std::polar(magnitude, 2 * std::numbers::pi_v<float> * uniform());
    }
}

Reshaper::Reshaper(scenario::Attack attack, const phy::ReceiverSettings& settings,
                   const air::ChainResponse* response)
    : attack_(std::move(attack)), settings_(settings) {
    if (attack_.tactic != Tactic::filter) {
        const double look_samples = std::clamp<double>(
            in_samples(attack_.look_ns), -air::kResponseReach, phy::kPulseSamples - 1);
        last_tap_ = std::lround(std::ceil(look_samples));
        offset_samples_ = std::ceil(look_samples) - look_samples;
    }
    output_ = design(response);
}

double Reshaper::in_samples(double duration_ns) const {
    return duration_ns * 1e-9 * settings_.sample_rate_hz;
}

air::Filter Reshaper::design(const air::ChainResponse* response) const {
    const double advance_samples = in_samples(attack_.advance_ns);
    if (attack_.tactic == Tactic::guess) {
        // A blind guess waits for nothing. Any other commits late, so its pulse lacks the part
        // before the chip was known.
        air::Filter pulse = pulse_on_air(response, 0.0, offset_samples_ - advance_samples);
        for (Index tap = 0; tap < std::ssize(pulse.taps); ++tap) {
            const bool is_known = attack_.look_ns == 0.0 || pulse.first + tap >= last_tap_;
            pulse.taps[tap] *= is_known ? std::sqrt(power_of_db(attack_.boost_db)) : 0.0;
        }
        return pulse;
    }
    const auto paths = [&](double frequency) {
        return delayed_by(-advance_samples, frequency) +
               attack_.copy_gain * delayed_by(in_samples(attack_.hold_ns), frequency);
    };
    // The weight is the matched filter's, with its edge moved to the band that is imitated.
    constexpr double kPulseEdge = 0.5 / phy::kSamplesPerChip;
    const double widening = kPulseEdge * (attack_.fit_band.value_or(1.0) - 1);
    CausalFit fit{.wanted = paths,
                  .weight =
                      [&](double frequency) {
                          return phy::pulse_power(std::max(0.0, std::abs(frequency) - widening));
                      },
                  .most_output_power = power_of_db(attack_.boost_db)};
    if (attack_.tactic == Tactic::filter) {
        fit.signal_density = [](double frequency) {
            return phy::kSamplesPerChip * phy::pulse_power(frequency);
        };
        fit.noise_density = power_of_db(-attack_.snr_db);
        return fit_causal(fit);
    }
    const air::Filter honest = pulse_on_air(response, 0.0, offset_samples_);
    fit.wanted = [&](double frequency) {
        std::complex<double> spectrum;
        for (Index tap = 0; std::abs(frequency) < 0.5 && tap < std::ssize(honest.taps); ++tap) {
            spectrum +=
                honest.taps[tap] * delayed_by(static_cast<double>(honest.first + tap), frequency);
        }
        return spectrum * paths(frequency);
    };
    fit.signal_density = [](double /*frequency*/) {
        return 1.0 / (kChipAmplitude * kChipAmplitude);
    };
    fit.start_samples = static_cast<double>(last_tap_);
    return fit_causal(fit);
}

air::Tampered Reshaper::reshape(const Frame& frame, double delay_samples,
                                const air::ChainResponse* response, std::mt19937_64& random) const {
    const air::Filter pulse = pulse_on_air(response, delay_samples, offset_samples_);
    const std::size_t size =
        phy::burst_samples(settings_.waveform, frame.payload.size()) + pulse.taps.size();
    Samples chips = phy::frame_chips(frame, settings_.waveform);
    Samples sent = pulses_of(chips, 0, pulse, size);
    Samples heard = sent;
    add_relay_noise(heard, attack_.snr_db, random);
    const auto result = [&](Samples samples) {
        return air::Tampered{std::move(samples), true,
                             (delay_samples - offset_samples_) / settings_.sample_rate_hz};
    };
    if (attack_.tactic == Tactic::filter) {
        return result(through(output_, heard));
    }
    const auto field_chips = static_cast<Index>(settings_.waveform.ranging_chips);
    Samples guesses;
    if (attack_.tactic == Tactic::guess && attack_.look_ns == 0.0) {
        Seed blind{};
        std::ranges::generate(blind, [&] { return static_cast<std::uint8_t>(random()); });
        guesses = phy::ranging_chips(blind, settings_.waveform);
    } else {
        const double noise_power = std::pow(phy::kBurstAmplitude, 2) * power_of_db(-attack_.snr_db);
        guesses = ChipReader(pulse, last_tap_, noise_power)
                      .read(heard, phy::kPaddingSamples,
                            std::span(chips).first(phy::kTrainingChips), field_chips);
        scale_to_unit_power(guesses);
    }
    if (attack_.tactic == Tactic::early_detect) {
        // The relay forwards what surrounds the ranging field, so that the frame is found and
        // decoded.
        std::fill_n(chips.begin() + phy::kTrainingChips, field_chips, phy::Sample());
        sent = pulses_of(chips, 0, pulse, size);
    }
    std::ranges::transform(sent, pulses_of(guesses, phy::kTrainingChips, output_, size),
                           sent.begin(), std::plus());
    return result(std::move(sent));
}

}  // namespace securend::adversary
