// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"

#include <array>
#include <span>

/// Frequency responses in the form in which those of filters in series add up.
namespace securend::calibration {

/// One value for each point of a FrequencyResponse.
using Curve = std::array<double, kResponsePoints>;

/// A response at a quarter of the sample rate on either side, where a frame's band ends.
struct Passband {
    /// How far the two sides lie under the middle, on average.
    double droop_db = 0.0;
    /// How far the upper side lies over the lower.
    double tilt_db = 0.0;
};

struct RadioResponse {
    Curve gain_db{};
    /// It runs on from point to point, without wrapping at ±180°.
    Curve phase_deg{};

    /// Adds `weight` times another response.
    RadioResponse& add(const RadioResponse& other, double weight = 1.0);

    FrequencyResponse gains() const;
    Passband passband() const;
};

/// The share of a received frame's power at each point.
class ResponseWeights {
public:
    explicit ResponseWeights(const Curve& power);

    /// The same for a frame that has also passed `filter`.
    ResponseWeights after(const RadioResponse& filter) const;

    /// The mean group delay, in samples.
    double delay_samples(const RadioResponse& response) const;

    /// Takes out the mean gain, the mean phase and the mean group delay, and leaves the shape.
    RadioResponse centred(RadioResponse response) const;

    /// The RMS by which the shape differs from flat, as a share of the amplitude.
    double distortion(const RadioResponse& response) const;

    /// The mean of several frames' responses. It keeps the delay of the first.
    RadioResponse average(std::span<const FrequencyResponse> frames) const;

private:
    double mean(const Curve& curve) const;

    Curve shares_{};
};

}  // namespace securend::calibration
