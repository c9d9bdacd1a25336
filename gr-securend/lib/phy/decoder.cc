// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/decoder.h"

#include "phy/body_code.h"
#include "phy/demodulator.h"
#include "phy/dsp.h"
#include "phy/frame_format.h"
#include "phy/leading_edge.h"
#include "phy/ranging.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace securend::phy {
namespace {

bool holds_frame(const Burst& burst, const Layout& layout) {
    return std::abs(burst.carrier) <= std::numbers::pi &&
           burst.frame_start >= -kSamplesPerChip * kTrainingChips &&
           burst.frame_start <= std::ssize(burst.samples) - kSamplesPerChip * layout.total_chips();
}

/// Blanks what is not a number or absurdly large, then takes out the DC offset and the scale that
/// the ranging field shows. Nothing sent after the field has a say in either.
bool condition(Burst& burst, const Layout& layout) {
    for (Sample& sample : burst.samples) {
        sample = std::norm(sample) < 1e30F ? sample : Sample();
    }
    const SampleSpan field = SampleSpan(burst.samples)
                                 .subspan(burst.frame_start + kSamplesPerChip * kTrainingChips,
                                          kSamplesPerChip * layout.field_chips);
    const Sample offset = mean(field);
    const auto scale =
        static_cast<float>(std::sqrt(static_cast<double>(field.size()) / energy(field)));
    for (Sample& sample : burst.samples) {
        sample = (sample - offset) * scale;
        // 80 dB over the field, a sample would drown it in the rounding of a transform.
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
    prepare_leading_edge();
    keep_freed_memory();
}

std::optional<Reception> Decoder::decode(Burst burst) {
    if (burst.size_class > kMaxSizeClass) {
        return std::nullopt;
    }
    const Layout layout(settings_.waveform, burst.size_class);
    if (!holds_frame(burst, layout) || !condition(burst, layout)) {
        return std::nullopt;
    }
    const double carrier = training_carrier(burst);
    std::optional<Frame> frame =
        decode_body(demodulate_body(burst, layout, carrier), burst.size_class);
    if (!frame) {
        return std::nullopt;
    }
    ++frames_decoded_;
    std::optional<Reception> reception = time_frame(burst, std::move(*frame), carrier, settings_);
    if (!reception) {
        ++frames_untimed_;
        return std::nullopt;
    }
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
