// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/decoder.h"

#include "phy/body_code.h"
#include "phy/demodulator.h"
#include "phy/dsp.h"
#include "phy/first_path.h"
#include "phy/frame_format.h"
#include "phy/ranging.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

bool holds_frame(const Burst& burst, const Layout& layout) {
    return std::abs(burst.cfo_rad) <= std::numbers::pi &&
           burst.frame_start >= -kSamplesPerChip * kTrainingChips &&
           burst.frame_start <= std::ssize(burst.samples) - kSamplesPerChip * layout.total_chips();
}

SampleSpan field_of(const Burst& burst, const Layout& layout) {
    return SampleSpan(burst.samples)
        .subspan(burst.frame_start + kSamplesPerChip * kTrainingChips,
                 kSamplesPerChip * layout.field_chips);
}

float rail_power(Sample sample) {
    return std::max(sample.real() * sample.real(), sample.imag() * sample.imag());
}

/// Whether I or Q stops at ±1, where UHD's converters do.
bool reaches_full_scale(SampleSpan samples) {
    float largest = 0.0F;
    for (const Sample sample : samples) {
        largest = std::max(largest, rail_power(sample));
    }
    return std::abs(largest - 1) < 0.01F;
}

/// The share of the samples whose `power` lies within a tenth of the largest amplitude.
double flat_share(SampleSpan samples, auto power) {
    float largest = 0.0F;
    for (const Sample sample : samples) {
        largest = std::max(largest, power(sample));
    }
    const auto flat = std::ranges::count_if(
        samples, [&](Sample sample) { return power(sample) > 0.81F * largest; });
    return static_cast<double>(flat) / static_cast<double>(samples.size());
}

/// Whether an amplifier or a converter has flattened the signal, in magnitude or in I and Q. That
/// lifts the start of each pulse, which then looks like an earlier path.
bool is_overdriven(SampleSpan samples, double snr_db) {
    // Clean frames have a share of up to 0.22 at 30 dB, and of up to 0.4 with no noise at all.
    const double most_flat = snr_db < 30 ? 0.35 : 0.55;
    return flat_share(samples, [](Sample sample) { return std::norm(sample); }) > most_flat ||
           flat_share(samples, [](Sample sample) { return rail_power(sample); }) > most_flat;
}

/// Blanks what is not a number or absurdly large, then takes out the DC offset and the scale that
/// the ranging field shows. Nothing sent after the field has a say in either.
bool condition(Burst& burst, const Layout& layout) {
    for (Sample& sample : burst.samples) {
        sample = std::norm(sample) < 1e30F ? sample : Sample();
    }
    const SampleSpan field = field_of(burst, layout);
    const Sample offset = mean(field);
    const auto scale =
        static_cast<float>(std::sqrt(static_cast<double>(field.size()) / energy(field)));
    for (Sample& sample : burst.samples) {
        sample = (sample - offset) * scale;
        // A sample that is 80 dB over the field would drown it in the rounding of a transform.
        sample = std::norm(sample) < 1e8F ? sample : Sample();
    }
    return std::isnormal(scale);
}

/// glibc hands freed memory back to the kernel until it has seen one large block freed. A frame's
/// buffers would be faulted in afresh each time, which takes a quarter of the time of decoding it.
void keep_freed_memory() {
    constexpr std::size_t kLargeBlock = 4 << 20;
    void* volatile block = ::operator new(kLargeBlock);
    ::operator delete(block);
}

}  // namespace

Decoder::Decoder(const ReceiverSettings& settings) : settings_(settings) {
    validate(settings);
    prepare_first_path();
    keep_freed_memory();
}

std::optional<Reception> Decoder::decode(Burst burst) {
    if (burst.size_class > kMaxSizeClass) {
        return std::nullopt;
    }
    const Layout layout(settings_.waveform, burst.size_class);
    if (!holds_frame(burst, layout)) {
        return std::nullopt;
    }
    const bool clipped = reaches_full_scale(field_of(burst, layout));
    frames_clipped_ += clipped ? 1 : 0;
    if (!condition(burst, layout)) {
        return std::nullopt;
    }
    const double cfo_rad = training_cfo(burst);
    std::optional<Frame> frame =
        decode_body(demodulate_body(burst, layout, cfo_rad), burst.size_class);
    if (!frame) {
        return std::nullopt;
    }
    ++frames_decoded_;
    std::optional<Reception> reception =
        time_frame(burst, std::move(*frame), cfo_rad, settings_, front_ends_);
    if (reception && is_overdriven(field_of(burst, layout), reception->quality.snr_db)) {
        frames_clipped_ += clipped ? 0 : 1;
        reception.reset();
    }
    if (!reception) {
        ++frames_untimed_;
        return std::nullopt;
    }
    reception->clipped = clipped;
    return is_new(*reception) ? std::move(reception) : std::nullopt;
}

bool Decoder::is_new(const Reception& reception) {
    constexpr std::size_t kRemembered = 8;
    const double chip_s = kSamplesPerChip / settings_.sample_rate_hz;
    if (std::ranges::any_of(recent_, [&](const Transmission& given) {
            return given.frame == reception.frame && std::abs(given.time - reception.time) < chip_s;
        })) {
        return false;
    }
    recent_.push_back({reception.frame, reception.time});
    if (recent_.size() > kRemembered) {
        recent_.pop_front();
    }
    return true;
}

}  // namespace securend::phy
