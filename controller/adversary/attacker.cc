// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/attacker.h"

#include "phy/dsp.h"
#include "phy/forwarding.h"
#include "phy/frame_format.h"
#include "phy/pulse.h"
#include "phy/receiver.h"
#include "phy/transmitter.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::adversary {
namespace {

using phy::Index;
using phy::Sample;
using phy::Samples;

constexpr float kChipAmplitude = phy::kBurstAmplitude * std::numbers::sqrt2_v<float>;

/// Decides each chip of the ranging field from the samples up to `last_tap` of its pulse, with the
/// pulses of the earlier chips taken away. It reads neither the seed nor any later sample.
Samples guess_chips(Samples heard, const Samples& training, Index field_chips,
                    double offset_samples, Index last_tap) {
    const auto pulse = phy::pulse_taps(offset_samples);
    const auto side = [](float value) {
        return std::copysign(std::numbers::sqrt2_v<float> / 2, value);
    };
    Samples guesses;
    for (Index chip = 0; chip < std::ssize(training) + field_chips; ++chip) {
        const Index start = phy::kPaddingSamples + phy::kSamplesPerChip * chip;
        if (chip >= std::ssize(training)) {
            Sample edge;
            for (Index tap = 0; tap <= last_tap; ++tap) {
                edge += pulse[tap] * heard[start + tap];
            }
            guesses.emplace_back(side(edge.real()), side(edge.imag()));
        }
        const Sample value = chip < std::ssize(training) ? training[chip] : guesses.back();
        for (Index tap = 0; tap < phy::kPulseSamples; ++tap) {
            heard[start + tap] -= kChipAmplitude * pulse[tap] * value;
        }
    }
    return guesses;
}

/// Adds each guess as a pulse that is `advance_samples` early, and so lacks its part before
/// `first_tap`, when the chip was not yet known.
void add_guesses(const Samples& guesses, double offset_samples, double advance_samples,
                 Index first_tap, float amplitude, Samples& burst) {
    const double shift = offset_samples - advance_samples;
    const auto whole = static_cast<Index>(std::floor(shift));
    const auto pulse = phy::pulse_taps(shift - std::floor(shift));
    for (Index chip = 0; chip < std::ssize(guesses); ++chip) {
        const Index start =
            phy::kPaddingSamples + phy::kSamplesPerChip * (phy::kTrainingChips + chip) + whole;
        for (Index tap = std::max<Index>(0, first_tap - whole); tap < phy::kPulseSamples; ++tap) {
            burst[start + tap] += amplitude * pulse[tap] * guesses[chip];
        }
    }
}

}  // namespace

void Attacker::adopt(const scenario::Scenario& scenario, air::AirSpec& air) {
    relays_.clear();
    if (!scenario.has_attacks()) {
        return;
    }
    scenario_ = scenario;
    for (const scenario::Relay& relay : scenario.relays) {
        if (relay.attack) {
            const auto spec =
                std::ranges::find(air.relays, relay.name, &air::AnalogRelaySpec::name);
            relays_[relay.name] = *spec;
            air.relays.erase(spec);
        }
    }
    silent_air_ = air;
    silent_air_.relays.clear();
    silent_air_.links.clear();
    for (air::RadioSpec& radio : silent_air_.radios) {
        radio.reaches.emplace();
    }
}

Samples Attacker::overheard(Samples samples, double snr_db) {
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random_() >> 11U) + 1, -53); };
    const double noise = phy::kBurstAmplitude * std::pow(10.0, -snr_db / 20.0);
    for (Sample& sample : samples) {
        const double magnitude = noise * std::sqrt(-std::log(uniform()));
        sample += Sample(std::polar(magnitude, 2 * std::numbers::pi * uniform()));
    }
    return samples;
}

std::vector<Retransmission> Attacker::answer(std::size_t node, const Frame& frame,
                                             double delay_samples, double sample_rate_hz) {
    std::vector<Retransmission> bursts;
    for (const auto& [name, spec] : relays_) {
        const scenario::Relay& relay =
            *std::ranges::find(scenario_.relays, name, &scenario::Relay::name);
        const std::string& sender = scenario_.nodes[node].name;
        if (!forwards_from(relay, 0, sender) && !forwards_from(relay, 1, sender)) {
            continue;
        }
        const std::optional<Move> move = tactics_.move(scenario_, relay, sender, frame);
        if (!move) {
            continue;
        }
        const scenario::Attack& attack = *relay.attack;
        const phy::ReceiverSettings settings = scenario_.receiver(sample_rate_hz);
        const phy::Transmitter transmitter(settings.waveform);
        Samples samples = transmitter.modulate(move->frame, delay_samples);
        air::AnalogRelaySpec path = spec;
        path.delay_ns = move->delay_s * 1e9;

        if (move->picked && attack.tactic == scenario::Tactic::decode) {
            samples.resize(samples.size() + phy::receiver_lag_samples());
            const auto decoded = phy::Receiver(settings).push(overheard(samples, attack.snr_db));
            if (decoded.empty()) {
                continue;
            }
            samples = transmitter.modulate(decoded.front().frame, delay_samples);
        } else if (move->picked && attack.tactic == scenario::Tactic::guess) {
            // It samples so that one sample falls exactly `look_ns` into each pulse.
            const double look_samples =
                std::min<double>(attack.look_ns * 1e-9 * sample_rate_hz, phy::kPulseSamples - 1);
            const double offset_samples = std::ceil(look_samples) - look_samples;
            const auto tap = static_cast<Index>(std::ceil(look_samples));
            samples = transmitter.modulate(frame, offset_samples);
            const double forwarded_energy = phy::energy(samples);
            Seed blind{};
            std::ranges::generate(blind, [&] { return static_cast<std::uint8_t>(random_()); });
            const Samples guesses =
                tap == 0
                    ? phy::ranging_chips(blind, settings.waveform)
                    : guess_chips(overheard(samples, attack.snr_db),
                                  phy::training_chips(phy::size_class_of(frame.payload.size())),
                                  static_cast<Index>(settings.waveform.ranging_chips),
                                  offset_samples, tap);
            // A blind guess waits for nothing, and so sends its whole pulse.
            add_guesses(guesses, offset_samples, attack.advance_ns * 1e-9 * sample_rate_hz,
                        tap > 0 ? tap : -phy::kPaddingSamples * 2,
                        kChipAmplitude * static_cast<float>(std::pow(10.0, attack.boost_db / 20.0)),
                        samples);
            path.gain_db += 10.0 * std::log10(phy::energy(samples) / forwarded_energy);
            path.delay_ns += 1e9 * (delay_samples - offset_samples) / sample_rate_hz;
            phy::scale_to_full_level(samples);
        }
        auto route = std::make_shared<air::AirSpec>(silent_air_);
        route->relays = {path};
        bursts.push_back({std::move(samples), std::move(route)});
    }
    return bursts;
}

}  // namespace securend::adversary
