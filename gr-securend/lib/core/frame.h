// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"
#include "core/timestamp.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

/// What the physical layer and the protocols hand each other.
namespace securend {

inline constexpr std::size_t kMaxPayloadBytes = 224;

/// A seed expands into a frame's ranging field. It is fresh for every frame, so it serves as the
/// nonce too.
using Seed = std::array<std::uint8_t, 16>;

struct Frame {
    Seed seed{};
    std::vector<std::uint8_t> payload;

    bool operator==(const Frame&) const = default;
};

/// A frame to send. The time of a frame is that of its marker, the middle of its ranging field.
struct Transmission {
    Frame frame;
    Timestamp time;
};

struct SignalQuality {
    double snr_db = 0.0;
    /// The standard error of the arrival time that noise accounts for.
    double time_sigma_ns = 0.0;
    /// The share of the energy received during the ranging field that the seed's chips explain,
    /// from 0 to 1.
    double integrity = 0.0;
    /// The share of the channel's energy that the calibrated radios and one path do not explain.
    /// It is empty where the receiver has no calibrated response.
    std::optional<double> shape_score_db{};
};

/// The profile is the magnitude of the channel impulse response (CIR) around the first path, for
/// plotting.
struct CorrelationProfile {
    /// The magnitudes are scaled so that the largest is 1.
    std::vector<float> magnitudes;
    double step_ns = 0.0;
    /// Where the frame's time lies, counted from the first magnitude.
    double first_path_ns = 0.0;
    /// What the calibrated radios and one path would give, at the same steps and on the same scale.
    /// It is empty where the receiver has no calibrated response.
    std::vector<float> expected{};

    bool operator==(const CorrelationProfile&) const = default;
};

/// A frame whose CRC held, and whose first path was found in its ranging field.
struct Reception {
    Frame frame;
    Timestamp time;
    SignalQuality quality;
    /// The profile is empty if the reception did not come from samples.
    CorrelationProfile profile{};
    /// The response of both radios and the channel, with the frame's time as its zero of delay.
    FrequencyResponse response{};
    /// The slope of the channel's gain across the band, as the imaginary part of its delay. A
    /// reflection moves it about as far as it moves the time, and a plain delay does not.
    double tilt_ns = 0.0;
    /// This is true if samples of the ranging field reached the converter's full scale. Clipping
    /// can move the time early by 0.04 samples, and whoever relays a frame chooses its level.
    bool clipped = false;
    /// This is `response` without the calibrated radios, so that one path gives a constant.
    FrequencyResponse channel{};
};

/// Names all of a reception but its frame, for the blocks' PDUs and the agents' messages.
void describe(Reception& reception, auto& field) {
    field("time", reception.time);
    field("snr_db", reception.quality.snr_db);
    field("time_sigma_ns", reception.quality.time_sigma_ns);
    field("integrity", reception.quality.integrity);
    field("shape_score_db", reception.quality.shape_score_db);
    field("profile", reception.profile.magnitudes);
    field("profile_step_ns", reception.profile.step_ns);
    field("profile_first_path_ns", reception.profile.first_path_ns);
    field("profile_expected", reception.profile.expected);
    field("response", reception.response);
    field("tilt_ns", reception.tilt_ns);
    field("clipped", reception.clipped);
    field("channel", reception.channel);
}

/// A break in the received stream: an overflow, or a step of the device's time.
struct StreamGap {
    /// Without the break, the first sample after it would have had this time.
    Timestamp expected;
    /// That sample had this time instead.
    Timestamp resumed;
};

/// This tells how far a receiver has got. It is sent after every frame that the samples so far can
/// yield.
struct StreamProgress {
    /// Every sample taken in since the start.
    std::uint64_t samples = 0;
    /// The time of the next sample.
    Timestamp time;
    std::uint64_t frames_detected = 0;
    std::uint64_t frames_decoded = 0;
    /// These frames were decoded but dropped: no first path stood out in the ranging field, or it
    /// was overdriven.
    std::uint64_t frames_untimed = 0;
    /// The latest time that the radio itself stamped on a sample. Later times are only counted.
    Timestamp last_stamp{};
    /// Detected frames whose samples reached the converter's full scale, or were flattened.
    std::uint64_t frames_clipped = 0;
};

}  // namespace securend
