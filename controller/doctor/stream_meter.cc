// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/doctor/stream_meter.h"

#include <algorithm>
#include <utility>

namespace securend::doctor {

void StreamMeter::on_samples(const Timestamp& first, bool follows_on,
                             std::span<const std::complex<float>> samples) {
    constexpr std::size_t kStretchSamples = 16384;
    const std::scoped_lock lock(mutex_);
    if (std::exchange(started_, true) && !follows_on) {
        ++(first < expected_ ? reading_.steps_back : reading_.gaps);
    }
    expected_ = first.plus_samples(std::ssize(samples), sample_rate_hz_);
    reading_.samples += samples.size();
    while (!samples.empty()) {
        const auto part =
            samples.first(std::min(samples.size(), kStretchSamples - stretch_samples_));
        float peak = reading_.peak;
        float energy = 0.0F;
        for (const std::complex<float> sample : part) {
            peak = std::max(peak, std::max(std::abs(sample.real()), std::abs(sample.imag())));
            energy += sample.real() * sample.real() + sample.imag() * sample.imag();
        }
        reading_.peak = peak;
        stretch_energy_ += energy;
        stretch_samples_ = (stretch_samples_ + part.size()) % kStretchSamples;
        if (stretch_samples_ == 0) {
            reading_.noise_power = std::min(reading_.noise_power,
                                            std::exchange(stretch_energy_, 0.0F) / kStretchSamples);
        }
        samples = samples.subspan(part.size());
    }
}

StreamReading StreamMeter::take_reading() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(reading_, {});
}

}  // namespace securend::doctor
