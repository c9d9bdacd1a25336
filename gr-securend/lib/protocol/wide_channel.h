// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace securend::protocol {

/// A channel that was joined from several hops has its gains at evenly spaced frequencies.
struct WideChannel {
    std::vector<std::complex<double>> gains;
    double spacing_hz = 0.0;

    double resolution_s() const { return 1 / (spacing_hz * static_cast<double>(gains.size())); }
};

/// A channel is examined at these delays.
struct DelayGrid {
    double first_s = 0.0;
    double step_s = 0.0;
    std::size_t count = 0;

    double at_s(double index) const { return first_s + index * step_s; }
};

/// Returns the delay within the grid at which a room most likely starts, given this channel.
/// `noise_share` is the share of the channel's energy that is noise.
double first_path_s(const WideChannel& channel, const DelayGrid& grid, double noise_share);

/// Returns the magnitude of the channel's CIR, scaled so that the largest is 1.
std::vector<float> cir_of(const WideChannel& channel, const DelayGrid& grid);

}  // namespace securend::protocol
