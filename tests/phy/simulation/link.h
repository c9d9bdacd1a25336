// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/receiver.h"
#include "phy/transmitter.h"
#include "tests/phy/simulation/channel.h"

#include <functional>

namespace securend::simulation {

/// One frame on its way to a receiver.
struct Flight {
    Frame frame;
    /// As sent.
    Signal burst;
    /// As received, with room before and after.
    Signal air;
    /// Where in `air` the burst and its marker arrive over a path of no delay.
    double start_samples = 0.0;
    double marker_samples = 0.0;
    double signal_power = 0.0;
    double noise_power = 0.0;
};

struct Link {
    phy::ReceiverSettings receiver;
    std::size_t payload_bytes = 16;
    /// A burst's mean power over a path of gain 1, over the noise in the whole sample rate.
    double snr_db = 20.0;
    /// The sender's clock runs fast by this much, which moves its carrier and its sample rate.
    double clock_ppm = 0.0;
    double centre_hz = 5.8e9;
    std::vector<Path> paths{Path{}};
    /// Changes `air` once the noise is in it.
    std::function<void(Flight&, Random&)> disturb;
};

struct Outcome {
    std::size_t sent = 0;
    /// Bursts whose CRC held, timed or not.
    std::size_t decoded = 0;
    /// For each frame that came through intact, how late its earliest reception was timed.
    std::vector<double> errors_ns;
    std::vector<SignalQuality> qualities;
    /// Receptions of a frame that was not sent.
    std::size_t false_frames = 0;

    double availability() const;
    /// The error, in metres, that `share` of the frames lie below: 0 gives the earliest.
    double error_m(double share) const;
    /// The size of error, in metres, that `share` of the frames stay within.
    double within_m(double share) const;
    /// The earliest error, over the standard error that its frame reported.
    double earliest_sigmas() const;
    void add(const Outcome& more);
};

Frame random_frame(std::size_t payload_bytes, Random& random);

/// A random frame, at a random phase and fraction of a sample.
Flight fly(const Link& link, Random& random);

Outcome run_link(const Link& link, std::size_t frames, Random& random);

/// The measured rooms of a folder that have a direct path: those named los-* and nlos-*.
std::vector<std::vector<Path>> rooms_with_direct_path(const std::filesystem::path& folder,
                                                      double sample_rate_hz);

/// The Cramér-Rao bound for the ranging field of this link, with one path.
double link_bound_ns(const Link& link);

/// The error of timing the strongest peak of the correlation, with no noise.
double strongest_peak_ns(const Link& link);

/// These give NaN for no values.
double mean_of(std::span<const double> values);
double rms_of(std::span<const double> values);
double quantile_of(std::vector<double> values, double share);

}  // namespace securend::simulation
