// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/frequency_response.h"
#include "phy/cir.h"
#include "tests/phy/simulation/disturbances.h"

#include <optional>

/// What the receiver would measure of a channel with the default field, worked out from theory.
/// Errors are in samples, and a negative one is early.
namespace securend::simulation {

struct Channel {
    std::vector<Path> paths{Path{}};
    /// The radios' response as the receiver is told it. It is empty with no calibration.
    std::vector<Path> calibrated{};
    /// The received power over the noise. There is no noise if it is empty.
    std::optional<double> snr_db{};
    /// The fraction of a sample at which a path of no delay arrives.
    double start_samples = 0.3;
};

FrequencyResponse gains_of(const std::vector<Path>& paths);

/// A filter of linear phase: up to 7 dB of droop or 3 dB of peaking, and up to 1 dB of ripple.
std::vector<Path> random_symmetric_filter(Random& random);

/// The response with no noise, and the place in it of a path of no delay.
phy::Cir response_through(const Channel& channel);
double zero_delay_samples(const Channel& channel);

/// The estimator's error with no noise, and in each of `count` draws of the noise.
double first_path_error(const Channel& channel);
std::vector<double> first_path_errors(const Channel& channel, std::size_t count, Random& random);

/// Where the correlation with the pulse peaks, within two samples of no delay.
double peak_error(const Channel& channel);

/// The Cramér-Rao bound, if the channel's shape is known.
double bound_samples(const Channel& channel);

/// The largest step in the time as one channel fades into another. The steepest stretch is halved
/// until it is a millionth of the way, so a slope leaves next to nothing and a jump stays.
double largest_jump_samples(const std::vector<Path>& from, const std::vector<Path>& to);

}  // namespace securend::simulation
