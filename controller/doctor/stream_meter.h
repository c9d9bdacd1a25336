// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller/radio/sample_listener.h"

#include <limits>
#include <mutex>

namespace securend::doctor {

struct StreamReading {
    std::uint64_t samples = 0;
    /// Breaks after which the time was later than counted, and earlier.
    std::uint64_t gaps = 0;
    std::uint64_t steps_back = 0;
    /// The largest I or Q. Full scale is 1.
    float peak = 0.0F;
    /// The mean power of the quietest stretch.
    float noise_power = std::numeric_limits<float>::infinity();
};

class StreamMeter final : public controller::SampleListener {
public:
    explicit StreamMeter(double sample_rate_hz) : sample_rate_hz_(sample_rate_hz) {}

    void on_samples(const Timestamp& first, bool follows_on,
                    std::span<const std::complex<float>> samples) override;

    /// Since the last call.
    StreamReading take_reading();

private:
    double sample_rate_hz_;
    std::mutex mutex_;
    Timestamp expected_;
    bool started_ = false;
    StreamReading reading_;
    float stretch_energy_ = 0.0F;
    std::size_t stretch_samples_ = 0;
};

}  // namespace securend::doctor
