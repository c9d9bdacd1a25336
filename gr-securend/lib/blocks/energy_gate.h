// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

namespace gr::securend {

/// Cuts bursts out of a stream by their energy alone, as a relay that knows no waveform must.
class EnergyGate {
public:
    struct Burst {
        /// The position is counted from the last restart.
        std::int64_t first_sample = 0;
        std::vector<std::complex<float>> samples;
    };

    /// A longer burst is given in pieces.
    explicit EnergyGate(std::size_t longest_burst_samples) : d_longest(longest_burst_samples) {}

    void restart();
    std::vector<Burst> push(std::span<const std::complex<float>> samples);

private:
    /// Judges the hop that ends at `end` in the buffer.
    void judge_hop(std::size_t end, std::vector<Burst>& bursts);

    std::size_t d_longest;
    std::vector<std::complex<float>> d_buffer;
    std::int64_t d_buffer_start = 0;
    std::size_t d_judged = 0;
    /// A burst that is under way begins at this place in the buffer. Otherwise the next one may
    /// begin there.
    std::size_t d_burst_start = 0;
    bool d_open = false;
    float d_noise_power = 0.0F;
};

}  // namespace gr::securend
