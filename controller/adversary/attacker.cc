// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/adversary/attacker.h"

#include "air/tamperer.h"
#include "controller/adversary/reshaper.h"
#include "controller/adversary/tactics.h"
#include "phy/dsp.h"
#include "phy/frame_format.h"
#include "phy/pulse.h"
#include "phy/receiver.h"
#include "phy/transmitter.h"

#include <algorithm>

namespace securend::adversary {
namespace {

/// The delay with which a clean burst was modulated, from a fit to the start of its preamble.
double modulation_delay_samples(phy::SampleSpan burst) {
    constexpr phy::Index kFitted = 32;
    static const phy::Samples chips = phy::training_chips(0);
    const auto misfit = [&](double delay_samples) {
        const auto whole = static_cast<phy::Index>(delay_samples);
        const auto pulse = phy::pulse_taps(delay_samples - static_cast<double>(whole));
        phy::Samples rest = phy::excerpt(burst, phy::kPaddingSamples, kFitted);
        for (phy::Index chip = 0; chip < kFitted / phy::kSamplesPerChip; ++chip) {
            const phy::Index start = whole + phy::kSamplesPerChip * chip;
            for (phy::Index n = start; n < std::min(kFitted, start + phy::kPulseSamples); ++n) {
                rest[n] -= kChipAmplitude * pulse[n - start] * chips[chip];
            }
        }
        return phy::energy(rest);
    };
    double best = phy::kMaxDelaySamples / 2.0;
    for (int reach = phy::kMaxDelaySamples, level = 0; level < 16; reach = 1, ++level) {
        const double centre = best;
        double least = misfit(centre);
        for (int step = -reach; step <= reach; ++step) {
            const double tried =
                std::clamp<double>(centre + std::ldexp(step, -1 - level), 0, phy::kMaxDelaySamples);
            if (const double error = misfit(tried); error < least) {
                least = error;
                best = tried;
            }
        }
    }
    return best;
}

}  // namespace

struct Attacker::Memory {
    Tactics tactics;
    std::mt19937_64 random;
};

class Attacker::AttackingRelay final : public air::Tamperer {
public:
    AttackingRelay(std::shared_ptr<const scenario::Scenario> scenario, std::size_t index,
                   std::shared_ptr<Memory> memory)
        : scenario_(std::move(scenario)),
          relay_(scenario_->relays[index]),
          attack_(relay_.attack.value()),
          memory_(std::move(memory)) {}

    std::optional<air::Tampered> tamper(const air::Overheard& burst) override {
        const phy::ReceiverSettings settings = scenario_->receiver(burst.sample_rate_hz);
        // This decoding stands for the simulation's knowledge of what was sent. The tactics
        // themselves use only as much of the frame as the relay could know in time.
        const std::optional<Frame> frame =
            decode({burst.samples.begin(), burst.samples.end()}, settings);
        if (!frame) {
            return air::Tampered{};
        }
        const std::optional<Move> move =
            memory_->tactics.move(*scenario_, relay_, burst.sender, *frame, hop_of(burst));
        if (!move) {
            return std::nullopt;
        }
        air::Tampered sent{.delay_s = move->delay_s - relay_.delay_ns * 1e-9};
        if (!move->picked || attack_.tactic == scenario::Tactic::delay) {
            return sent;
        }
        if (attack_.tactic == scenario::Tactic::per_hop) {
            sent.samples.emplace(burst.samples.begin(), burst.samples.end());
            for (phy::Sample& sample : *sent.samples) {
                sample *= move->gain;
            }
            return sent;
        }
        const double delay_samples = modulation_delay_samples(burst.samples);
        if (attack_.reshapes()) {
            const auto known = reshapers_.try_emplace({burst.sender, hop_of(burst)}, attack_,
                                                      settings, burst.response);
            return known.first->second.reshape(*frame, delay_samples, burst.response,
                                               memory_->random);
        }
        std::optional<Frame> resent = move->frame;
        if (attack_.tactic == scenario::Tactic::decode) {
            phy::Samples heard(burst.samples.begin(), burst.samples.end());
            add_relay_noise(heard, attack_.snr_db, memory_->random);
            resent = decode(std::move(heard), settings);
        }
        if (!resent) {
            return std::nullopt;
        }
        sent.samples = phy::Transmitter(settings.waveform).modulate(*resent, delay_samples);
        return sent;
    }

private:
    std::size_t hop_of(const air::Overheard& burst) const {
        const std::vector<double> carriers_hz = scenario_->hop_carriers_hz(burst.sample_rate_hz);
        const auto nearest = std::ranges::min_element(carriers_hz, {}, [&](double carrier_hz) {
            return std::abs(carrier_hz - burst.carrier_hz);
        });
        return static_cast<std::size_t>(nearest - carriers_hz.begin());
    }

    std::optional<Frame> decode(phy::Samples samples, const phy::ReceiverSettings& settings) {
        if (!receiver_) {
            receiver_.emplace(settings);
        }
        samples.resize(samples.size() + phy::receiver_lag_samples());
        receiver_->restart({});
        const std::vector<Reception> decoded = receiver_->push(samples);
        return decoded.empty() ? std::nullopt : std::optional(decoded.front().frame);
    }

    std::shared_ptr<const scenario::Scenario> scenario_;
    const scenario::Relay& relay_;
    scenario::Attack attack_;
    std::shared_ptr<Memory> memory_;
    std::optional<phy::Receiver> receiver_;
    /// Each sender's radio shapes its pulses in its own way, on each hop.
    std::map<std::pair<std::string, std::size_t>, Reshaper> reshapers_;
};

Attacker::Attacker(const scenario::Scenario& scenario, std::uint64_t noise_seed)
    : memory_(std::make_shared<Memory>()) {
    memory_->random.seed(static_cast<std::uint64_t>(scenario.air.seed) ^ noise_seed << 32U);
}

void Attacker::arm(const scenario::Scenario& scenario, air::AirSpec& air) const {
    if (!scenario.has_attacks()) {
        return;
    }
    const auto stage = std::make_shared<const scenario::Scenario>(scenario);
    for (std::size_t i = 0; i < scenario.relays.size(); ++i) {
        if (scenario.relays[i].attack) {
            std::ranges::find(air.relays, scenario.relays[i].name, &air::AnalogRelaySpec::name)
                ->tamperer = std::make_shared<AttackingRelay>(stage, i, memory_);
        }
    }
}

}  // namespace securend::adversary
