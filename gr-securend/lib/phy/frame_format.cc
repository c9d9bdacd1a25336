// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_format.h"

#include "phy/body_code.h"
#include "phy/pulse.h"

#include <sodium.h>

#include <algorithm>
#include <bit>
#include <numbers>
#include <stdexcept>
#include <string_view>

namespace securend::phy {
namespace {

constexpr Index body_chips_of(std::size_t size_class) {
    const auto bits = static_cast<Index>(coded_bits(size_class));
    return bits + (bits + kPilotSpacing - 2) / (kPilotSpacing - 1);
}

/// QPSK chips from ChaCha20, keyed with the BLAKE2b hash of the label and the seed.
Samples expand(std::string_view label, std::span<const std::uint8_t> seed, Index count) {
    static const bool ready = sodium_init() >= 0;
    if (!ready) {
        throw std::runtime_error("libsodium failed to start");
    }
    std::vector<std::uint8_t> input(label.begin(), label.end());
    std::ranges::copy(seed, std::back_inserter(input));
    std::array<std::uint8_t, crypto_stream_chacha20_ietf_KEYBYTES> key{};
    crypto_generichash(key.data(), key.size(), input.data(), input.size(), nullptr, 0);
    const std::array<std::uint8_t, crypto_stream_chacha20_ietf_NONCEBYTES> nonce{};
    std::vector<std::uint8_t> stream((count + 3) / 4);
    crypto_stream_chacha20_ietf(stream.data(), stream.size(), nonce.data(), key.data());

    constexpr float kPart = std::numbers::sqrt2_v<float> / 2;
    constexpr std::array<Sample, 4> kPoints{
        {{kPart, kPart}, {-kPart, kPart}, {kPart, -kPart}, {-kPart, -kPart}}};
    Samples chips(count);
    for (Index k = 0; k < count; ++k) {
        chips[k] = kPoints[(stream[k / 4] >> (2 * (k % 4))) & 3];
    }
    return chips;
}

/// The training chips of size class 0.
const Samples& plain_training() {
    static const Samples training = [] {
        Samples chips = expand("securend-1 training", {}, kTrainingChips);
        for (Index k = kPreamblePeriodChips; k < kPreambleChips; ++k) {
            chips[k] = chips[k - kPreamblePeriodChips] * (k < kPreambleFlipChip ? 1.0F : -1.0F);
        }
        return chips;
    }();
    return training;
}

}  // namespace

Layout::Layout(const WaveformSettings& waveform, std::size_t size_class)
    : field_chips(static_cast<Index>(waveform.ranging_chips)),
      body_chips(body_chips_of(size_class)) {}

double field_marker_samples(const WaveformSettings& waveform) {
    return static_cast<double>(waveform.ranging_chips - 1) * kSamplesPerChip / 2 +
           kPulseCentreSamples;
}

Samples training_chips(std::size_t size_class) {
    Samples chips = plain_training();
    const auto header = std::span(chips).last(kHeaderChips);
    for (std::size_t k = 0; k < header.size(); ++k) {
        if (std::popcount(k & size_class) % 2 != 0) {
            header[k] = -header[k];
        }
    }
    return chips;
}

std::size_t read_header(SampleSpan chips) {
    const SampleSpan plain = SampleSpan(plain_training()).last(kHeaderChips);
    std::array<Sample, kHeaderChips> walsh{};
    for (Index k = 0; k < kHeaderChips; ++k) {
        walsh[k] = chips[k] * std::conj(plain[k]);
    }
    for (Index half = 1; half < kHeaderChips; half *= 2) {
        for (Index k = 0; k < kHeaderChips; ++k) {
            if ((k & half) == 0) {
                const Sample other = walsh[k + half];
                walsh[k + half] = walsh[k] - other;
                walsh[k] += other;
            }
        }
    }
    const auto valid = std::span(walsh).first(kMaxSizeClass + 1);
    return std::ranges::max_element(valid, {}, [](Sample sum) { return std::norm(sum); }) -
           valid.begin();
}

SampleSpan body_carrier_chips() {
    static const Samples chips = expand("securend-1 body", {}, body_chips_of(kMaxSizeClass));
    return chips;
}

Samples ranging_chips(const Seed& seed, const WaveformSettings& waveform) {
    return expand("securend-1 ranging", seed, static_cast<Index>(waveform.ranging_chips));
}

Samples frame_chips(const Frame& frame, const WaveformSettings& waveform) {
    const std::size_t size_class = size_class_of(frame.payload.size());
    const Layout layout(waveform, size_class);
    Samples chips = training_chips(size_class);
    chips.resize(layout.total_chips());
    std::ranges::copy(ranging_chips(frame.seed, waveform), chips.begin() + kTrainingChips);

    const std::vector<std::uint8_t> bits = encode_body(frame);
    const SampleSpan carrier = body_carrier_chips();
    auto bit = bits.begin();
    for (Index k = 0; k < layout.body_chips; ++k) {
        const int sign = k % kPilotSpacing == 0 ? 1 : 1 - 2 * *bit++;
        chips[layout.body_start_chip() + k] = carrier[k] * static_cast<float>(sign);
    }
    return chips;
}

}  // namespace securend::phy
