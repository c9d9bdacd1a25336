// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/testbed/stream_summary.h"

#include <algorithm>
#include <utility>

namespace securend::controller {

std::shared_ptr<StreamSummariser> StreamSummariser::make(const SummaryRequest& order,
                                                         double sample_rate_hz) {
    if (order.kind == SummaryRequest::Kind::meter) {
        return std::make_shared<StreamMeter>(sample_rate_hz);
    }
    if (order.kind == SummaryRequest::Kind::extremes) {
        return std::make_shared<StreamExtremes>();
    }
    return std::make_shared<FirstSamples>(order.samples);
}

void StreamMeter::on_samples(const Timestamp& first, bool follows_on, phy::SampleSpan samples) {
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
        for (const phy::Sample sample : part) {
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

void StreamMeter::add_summary(const StreamSummary& summary) {
    const std::scoped_lock lock(mutex_);
    reading_.samples += summary.reading.samples;
    reading_.gaps += summary.reading.gaps;
    reading_.steps_back += summary.reading.steps_back;
    reading_.peak = std::max(reading_.peak, summary.reading.peak);
    reading_.noise_power = std::min(reading_.noise_power, summary.reading.noise_power);
}

void StreamExtremes::on_samples(const Timestamp& /*first*/, bool follows_on,
                                phy::SampleSpan samples) {
    if (!follows_on) {
        pending_.clear();
    }
    while (!samples.empty()) {
        const auto part =
            samples.first(std::min(samples.size(), kStretchSamples - pending_.size()));
        samples = samples.subspan(part.size());
        if (part.size() == kStretchSamples) {
            consider(part);
            continue;
        }
        pending_.insert(pending_.end(), part.begin(), part.end());
        if (pending_.size() == kStretchSamples) {
            consider(pending_);
            pending_.clear();
        }
    }
}

void StreamExtremes::consider(phy::SampleSpan stretch) {
    constexpr std::size_t kStride = 8;
    float power = 0.0F;
    for (std::size_t i = 0; i < stretch.size(); i += kStride) {
        power += stretch[i].real() * stretch[i].real() + stretch[i].imag() * stretch[i].imag();
    }
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) {
        return;
    }
    const auto keep = [&](Stretch& kept, bool is_better) {
        if (is_better || kept.samples.empty()) {
            kept.samples.assign(stretch.begin(), stretch.end());
            kept.power = power;
        }
    };
    keep(loudest_, power > loudest_.power);
    keep(quietest_, power < quietest_.power);
}

StreamSummary StreamExtremes::take_summary() {
    const std::scoped_lock lock(mutex_);
    if (loudest_.samples.empty()) {
        return {};
    }
    return {
        .stretches = {std::exchange(loudest_, {}).samples, std::exchange(quietest_, {}).samples}};
}

void StreamExtremes::add_summary(const StreamSummary& summary) {
    for (const phy::Samples& stretch : summary.stretches) {
        on_samples({}, false, stretch);
    }
}

void FirstSamples::on_samples(const Timestamp& /*first*/, bool /*follows_on*/,
                              phy::SampleSpan samples) {
    const std::size_t count = std::min(samples.size(), samples_.size() - kept_);
    std::ranges::copy(samples.first(count), std::span(samples_).subspan(kept_).begin());
    kept_ += count;
}

StreamSummary FirstSamples::take_summary() {
    constexpr std::size_t kMostAtOnce = 1 << 16;
    const phy::SampleSpan part = samples().subspan(taken_, std::min(kept_ - taken_, kMostAtOnce));
    taken_ += part.size();
    return {.stretches = {phy::Samples(part.begin(), part.end())}};
}

void FirstSamples::add_summary(const StreamSummary& summary) {
    for (const phy::Samples& stretch : summary.stretches) {
        on_samples({}, true, stretch);
    }
}

}  // namespace securend::controller
