// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"

#include <array>
#include <span>

/// Frequency responses are kept here in dB and degrees, so that those of filters in series add up.
namespace securend::calibration {

/// A curve has one value for each point of a FrequencyResponse.
using Curve = std::array<double, kResponsePoints>;

/// This describes a frequency response at a quarter of the sample rate on either side of the
/// carrier, where a frame's band ends.
struct Passband {
    /// The two edges lie this far under the middle, on average.
    double droop_db = 0.0;
    /// The upper edge lies this far over the lower.
    double tilt_db = 0.0;
};

struct RadioResponse {
    Curve gain_db{};
    /// The phase is unwrapped: it runs on from point to point, past ±180°.
    Curve phase_deg{};

    /// Adds `weight` times another response.
    RadioResponse& add(const RadioResponse& other, double weight = 1.0);

    FrequencyResponse gains() const;
    Passband passband() const;
};

/// Weighs a frequency response by the share of a received frame's power at each point.
class ResponseWeights {
public:
    explicit ResponseWeights(const Curve& power);

    /// Gives the weights of a frame that has also passed `filter`.
    ResponseWeights after(const RadioResponse& filter) const;

    /// Gives the weighted mean of the group delay, in samples.
    double delay_samples(const RadioResponse& response) const;

    /// Takes out the mean gain, the mean phase and the mean group delay, and leaves the shape.
    RadioResponse centred(RadioResponse response) const;

    /// Gives the RMS by which the shape differs from flat, as a share of the amplitude.
    double distortion(const RadioResponse& response) const;

    /// Averages several frames' frequency responses. The result keeps the delay of the first.
    RadioResponse average(std::span<const FrequencyResponse> frames) const;

private:
    double mean(const Curve& curve) const;

    Curve shares_{};
};

}  // namespace securend::calibration
